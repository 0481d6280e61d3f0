"""A simulator of NYSE's Pillar equities exchanges. Only `client` and `testing` are public."""

__version__ = "0.1.0"
