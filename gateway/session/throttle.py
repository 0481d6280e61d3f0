"""Pillar's throttle: so many messages in any window of wall time. The rest wait their turn."""

from collections import deque
from typing import Final

WINDOW_SECONDS: Final = 0.1


class Throttle:
    def __init__(self, limit: int) -> None:
        self.engaged = False
        """From the first message over the limit until the link's queue is empty."""
        self._limit = limit
        self._expiries: deque[float] = deque(maxlen=limit)

    def opens_at(self) -> float:
        return self._expiries[0] if len(self._expiries) == self._limit else 0.0

    def admit(self, arrived: float, now: float) -> bool:
        """A message that found the window full is throttled, however late we get to it."""
        opens = self.opens_at()
        if arrived < opens:
            self.engaged = True
        if now < opens:
            return False
        self._expiries.append(now + WINDOW_SECONDS)
        return True
