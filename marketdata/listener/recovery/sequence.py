"""Puts a channel's messages in order, once each, and asks for those that do not come."""

from collections import deque
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Final, Protocol

from exchange.terms import SECOND
from marketdata.listener.channel import Channel
from marketdata.listener.recovery.requests import LONGEST_RANGE
from marketdata.listener.updates import Counts

LINE_WAIT: Final = SECOND // 20
"""For the other line, or for a packet that was overtaken."""
RETRY: Final = SECOND // 4
TRIES: Final = 4
LONGEST_GAP: Final = 10_000
"""Beyond this, a refresh is the quicker way."""
PATIENCE: Final = 10
"""With no refresh to fall back on, the tries and the longest gap are this many times more."""
MAX_HELD: Final = 200_000
MAX_HOLES: Final = 2_000
_RANGES_AT_ONCE: Final = 4
"""For one hole: more would overflow the socket that the answers come to."""


class Reader(Protocol):
    def take(self, seq: int, messages: Sequence[object]) -> None: ...

    def lose(self, first: int, last: int, joining: bool) -> None: ...


@dataclass(slots=True)
class _Hole:
    first: int
    last: int
    due: int
    tries: int = 0
    missing: int = 0
    """At the last try."""
    abandoned: bool = False


class InOrder:
    """It lasts for one numbering, from 1."""

    def __init__(
        self,
        channel: Channel,
        reader: Reader,
        ask: Callable[[int, int, int], object],
        counts: Counts,
        joining: bool,
    ) -> None:
        """`ask` takes a range and the time. If `joining`, what came before us is no gap."""
        self.expected = 1
        self.deadline: int | None = None
        self._channel, self._reader, self._ask, self._counts = channel, reader, ask, counts
        self._joining = joining
        self._high = 1
        self._held: dict[int, object] = {}
        self._holes: deque[_Hole] = deque()

    @property
    def is_current(self) -> bool:
        return self.expected == self._high

    def take(self, seq: int, messages: Sequence[object], now: int) -> None:
        """A packet from either line. A heartbeat has no messages."""
        if seq > self._high:
            self._holes.append(_Hole(self._high, seq - 1, now + LINE_WAIT))
            self.deadline = min(self.deadline or now + LINE_WAIT, now + LINE_WAIT)
        self._high = max(self._high, seq + len(messages))
        if seq == self.expected and not self._holes:
            self.expected += len(messages)
            self._reader.take(seq, messages)
            return
        self._hold(seq, messages)
        self._release()
        while len(self._held) > MAX_HELD or len(self._holes) > MAX_HOLES:
            self._holes[0].abandoned = True
            self._release()

    def take_again(self, seq: int, messages: Sequence[object]) -> None:
        """A retransmission, perhaps one that another client asked for."""
        self._counts.retransmitted += self._hold(seq, messages[: max(0, self._high - seq)])
        self._release()

    def abandon(self, first: int, last: int) -> None:
        """These are not to be had."""
        for hole in self._holes:
            hole.abandoned |= hole.tries > 0 and first <= hole.last and hole.first <= last
        self._release()

    def wake(self, now: int) -> None:
        if self.deadline is None or now < self.deadline:
            return
        for hole in self._holes:
            if hole.due <= now and not hole.abandoned:
                self._chase(hole, now)
        self._release()
        self.deadline = min((h.due for h in self._holes if not h.abandoned), default=None)

    def _chase(self, hole: _Hole, now: int) -> None:
        if self._joining and hole.first == 1:
            hole.abandoned = True
            return
        patience = 1 if self._channel.refresh else PATIENCE
        too_long = self._high - self.expected - len(self._held) > LONGEST_GAP * patience
        runs = self._missing(hole)
        missing = sum(last - first + 1 for first, last in runs)
        self._counts.gaps += bool(runs) and not hole.tries
        hole.tries = 1 if missing < hole.missing else hole.tries + 1
        hole.missing, hole.due = missing, now + RETRY
        if not self._channel.retransmission:
            # Giving up is final here, so a slow line gets one more wait.
            hole.abandoned = hole.tries > 1
        elif too_long or not runs or hole.tries > TRIES * patience:
            hole.abandoned = True
        else:
            ranges = [
                (begin, min(last, begin + LONGEST_RANGE - 1))
                for first, last in runs
                for begin in range(first, last + 1, LONGEST_RANGE)
            ]
            for first, last in ranges[:_RANGES_AT_ONCE]:
                self._ask(first, last, now)

    def _missing(self, hole: _Hole) -> list[tuple[int, int]]:
        """Each run's first and last number. A hole may be billions long."""
        first, held = max(hole.first, self.expected), self._held
        span = range(first, hole.last + 1)
        if len(span) < len(held):
            present = [seq for seq in span if seq in held]
        else:
            present = sorted(seq for seq in held if seq in span)
        runs = []
        for seq in *present, hole.last + 1:
            if seq > first:
                runs.append((first, seq - 1))
            first = seq + 1
        return runs

    def _hold(self, seq: int, messages: Sequence[object]) -> int:
        """Returns how many were news."""
        before, passed = len(self._held), max(0, self.expected - seq)
        self._held.update(enumerate(messages[passed:], seq + passed))
        return len(self._held) - before

    def _release(self) -> None:
        self._deliver()
        while self._holes and (self._holes[0].abandoned or self._holes[0].last < self.expected):
            for first, last in self._missing(self._holes.popleft()):
                self._reader.lose(first, last, self._joining and first == 1)
                self.expected = last + 1
                self._deliver()
        if not self._holes:
            self.deadline = None

    def _deliver(self) -> None:
        first, held, run = self.expected, self._held, []
        while self.expected in held:
            run.append(held.pop(self.expected))
            self.expected += 1
        if run:
            self._reader.take(first, run)
