"""`pillar-sim publish`."""

from typing import Final

EXAMPLE: Final = "Example: pillar-sim publish"


def publish() -> None:
    """Run the publisher as a service of its own."""
