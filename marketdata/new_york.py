"""The time on a New York clock, for a moment in nanoseconds since the epoch."""

from datetime import datetime
from typing import Final
from zoneinfo import ZoneInfo

from exchange.terms import SECOND

_NEW_YORK: Final = ZoneInfo("America/New_York")


def clock_digits(time: int) -> int:
    """As the decimal number HHMMSSmmm."""
    local = datetime.fromtimestamp(time // SECOND, _NEW_YORK)
    return int(f"{local:%H%M%S}") * 1000 + time % SECOND // 1_000_000


def time_of_day(time: int) -> int:
    """In nanoseconds."""
    local = datetime.fromtimestamp(time // SECOND, _NEW_YORK)
    return (local.hour * 3600 + local.minute * 60 + local.second) * SECOND + time % SECOND
