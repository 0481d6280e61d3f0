"""A simulator of NYSE's Pillar equities exchanges. Of its Python, only `client` is public."""

__version__ = "0.1.0"
