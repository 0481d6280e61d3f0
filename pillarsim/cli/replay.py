"""`pillar-sim replay`."""

from typing import Final

EXAMPLE: Final = "Example: pillar-sim replay"


def replay() -> None:
    """Send recorded order flow to a FIX acceptor."""
