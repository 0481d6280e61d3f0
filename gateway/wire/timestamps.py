"""UTCTimestamp fields, and the wall clock that sessions are told."""

import calendar
import time
from functools import lru_cache
from typing import Final

from exchange.terms import SECOND

_MILLISECONDS: Final = [f".{count:03}" for count in range(1000)]


@lru_cache(maxsize=16)
def _whole_seconds(seconds: int) -> str:
    return time.strftime("%Y%m%d-%H:%M:%S", time.gmtime(seconds))


@lru_cache(maxsize=4)
def nanosecond_stamp(epoch_ns: int) -> str:
    return f"{_whole_seconds(epoch_ns // SECOND)}.{str(SECOND + epoch_ns % SECOND)[1:]}"


def millisecond_stamp(epoch_ns: int) -> str:
    return _whole_seconds(epoch_ns // SECOND) + _MILLISECONDS[epoch_ns % SECOND // 1_000_000]


@lru_cache(maxsize=256)
def epoch_seconds(stamp: str) -> int:
    """Of the first 17 characters of a well-formed UTCTimestamp."""
    parts = stamp[:4], stamp[4:6], stamp[6:8], stamp[9:11], stamp[12:14], stamp[15:17]
    return calendar.timegm(tuple(map(int, parts)))


class WallClock:
    """Real time, read once for each batch of work."""

    def __init__(self, epoch_ns: int = 0, monotonic: float = 0.0) -> None:
        self.set(epoch_ns, monotonic)

    def set(self, epoch_ns: int, monotonic: float) -> None:
        self.epoch_ns = epoch_ns
        self.seconds = epoch_ns // SECOND
        self.stamp = millisecond_stamp(epoch_ns)
        self.monotonic = monotonic
