"""`pillar-sim certify`."""

from typing import Final

EXAMPLE: Final = "Example: pillar-sim certify"


def certify() -> None:
    """Judge a firm's FIX client."""
