"""The orders of one allocation step at one price."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Hashable, Iterator

from exchange.book.order import Entry, Order

Room = Callable[[Entry], int]
"""How many shares an entry can trade with the present aggressor. None, if it may not."""
Allocations = list[tuple[Entry, int]]


class Spin:
    """One wheel's part in an allocation. The seats are as it found them, the pointer's first."""

    def __init__(self, seats: list[Hashable], is_odd_lot: bool) -> None:
        self.seats = seats
        self.is_odd_lot = is_odd_lot
        self.turns: list[tuple[Hashable, int]] = []


class Dealing:
    """How an allocation on parity went. It is noted only for an order that is being explained."""

    def __init__(self) -> None:
        self.setter: Order | None = None
        self.setter_shares = 0
        self.spins: list[Spin] = []


class Queue(ABC):
    by_time: bool
    """Whether one order is done with before the next is looked at."""

    @abstractmethod
    def add(self, entry: Entry) -> None: ...

    @abstractmethod
    def remove(self, entry: Entry) -> bool:
        """True if that was the last."""

    @abstractmethod
    def __iter__(self) -> Iterator[Entry]:
        """Beginning with who is next."""

    @abstractmethod
    def allocate(self, shares: int, room: Room, noted: Dealing | None = None) -> Allocations:
        """Who gets how many shares. The caller then makes those trades."""


class TimeQueue(Queue):
    """Linked through its entries: a cancel anywhere is O(1), and a place takes no memory."""

    by_time = True

    def __init__(self) -> None:
        self._first: Entry | None = None
        self._last: Entry | None = None

    def add(self, entry: Entry) -> None:
        ahead = self._last
        behind: Entry | None = None
        while ahead is not None and self._outranks(entry, ahead):
            ahead, behind = ahead.ahead, ahead
        self._join(ahead, entry)
        self._join(entry, behind)

    def remove(self, entry: Entry) -> bool:
        self._join(entry.ahead, entry.behind)
        entry.ahead = entry.behind = None
        return self._first is None

    def __iter__(self) -> Iterator[Entry]:
        entry = self._first
        while entry is not None:
            yield entry
            entry = entry.behind

    def allocate(self, shares: int, room: Room, noted: Dealing | None = None) -> Allocations:
        allocations, entry = [], self._first
        while shares and entry is not None:
            if share := min(shares, room(entry)):
                allocations.append((entry, share))
                shares -= share
            entry = entry.behind
        return allocations

    def _outranks(self, entry: Entry, other: Entry) -> bool:
        return entry.time < other.time

    def _join(self, ahead: Entry | None, behind: Entry | None) -> None:
        if ahead is None:
            self._first = behind
        else:
            ahead.behind = behind
        if behind is None:
            self._last = ahead
        else:
            behind.ahead = ahead


class MinimumSizeQueue(TimeQueue):
    """Rule 7.37(b)(1)(E): the smallest Minimum Trade Size first, then by time."""

    def _outranks(self, entry: Entry, other: Entry) -> bool:
        least, others = entry.order.modifiers.min_size, other.order.modifiers.min_size
        return entry.time < other.time if least == others else least < others
