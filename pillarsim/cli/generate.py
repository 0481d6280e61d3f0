"""`pillar-sim generate`."""

from typing import Final

EXAMPLE: Final = "Example: pillar-sim generate"


def generate() -> None:
    """Write seeded order flow."""
