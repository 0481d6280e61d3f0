"""The orders of one allocation step at one price."""

from abc import ABC, abstractmethod
from collections import OrderedDict
from collections.abc import Callable, Iterator
from itertools import takewhile

from exchange.book.order import Entry

Room = Callable[[Entry], int]
"""How many shares an entry can trade with the present aggressor. None, if it may not."""
Allocations = list[tuple[Entry, int]]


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
    def allocate(self, shares: int, room: Room) -> Allocations:
        """Who gets how many shares. The caller then makes those trades."""


class TimeQueue(Queue):
    by_time = True

    def __init__(self) -> None:
        # A linked list, so a cancel in the middle and a fill at the front are both O(1).
        self._entries: OrderedDict[Entry, None] = OrderedDict()
        self._newest = 0

    def add(self, entry: Entry) -> None:
        if entry.time >= self._newest:
            self._newest = entry.time
            self._entries[entry] = None
        else:
            self._insert(entry, lambda other: other.time > entry.time)

    def remove(self, entry: Entry) -> bool:
        del self._entries[entry]
        return not self._entries

    def __iter__(self) -> Iterator[Entry]:
        return iter(self._entries)

    def allocate(self, shares: int, room: Room) -> Allocations:
        allocations = []
        for entry in self._entries:
            if share := min(shares, room(entry)):
                allocations.append((entry, share))
                shares -= share
                if not shares:
                    break
        return allocations

    def _insert(self, entry: Entry, ranks_behind: Callable[[Entry], bool]) -> None:
        behind = list(takewhile(ranks_behind, reversed(self._entries)))
        self._entries[entry] = None
        for other in reversed(behind):
            self._entries.move_to_end(other)


class MinimumSizeQueue(TimeQueue):
    """Rule 7.37(b)(1)(E): the smallest Minimum Trade Size first, then by time."""

    def add(self, entry: Entry) -> None:
        rank = entry.order.modifiers.min_size, entry.time
        self._insert(entry, lambda other: (other.order.modifiers.min_size, other.time) > rank)
