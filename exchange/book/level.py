"""The orders at one working price, and how a trade is shared out among them."""

from abc import ABC, abstractmethod
from collections import OrderedDict
from collections.abc import Iterator
from itertools import takewhile

from exchange.book.order import Order


class Level(ABC):
    """The seam between the matcher and a venue's allocation rule.

    A level lives as long as an order rests at its price, so it may keep state between trades.
    """

    def __init__(self, price: int) -> None:
        self.price = price
        self.count = 0

    @abstractmethod
    def add(self, order: Order) -> None:
        """Takes an order with the newest working time."""

    @abstractmethod
    def readmit(self, order: Order) -> None:
        """Takes an order that has changed category and kept its working time."""

    @abstractmethod
    def remove(self, order: Order) -> None: ...

    @abstractmethod
    def ranked(self) -> Iterator[Order]:
        """By priority category, then working time (Rule 7.36)."""

    @abstractmethod
    def allocate(self, shares: int) -> list[tuple[Order, int]]:
        """Who gets how many of an aggressor's shares. The caller then makes those trades."""


class PriceTimeLevel(Level):
    """Each order, in rank, is filled before the next gets any."""

    def __init__(self, price: int) -> None:
        super().__init__(price)
        # OrderedDict is a linked list: a cancel in the middle and a fill at the front are O(1).
        self._queues: dict[int, OrderedDict[int, Order]] = {}

    def add(self, order: Order) -> None:
        self.count += 1
        queue = self._queues.get(order.priority)
        if queue is None:
            queue = self._queues[order.priority] = OrderedDict()
        queue[order.id] = order

    def readmit(self, order: Order) -> None:
        queue = self._queues.setdefault(order.priority, OrderedDict())
        time = order.working_time
        later = list(takewhile(lambda other: other.working_time > time, reversed(queue.values())))
        self.add(order)
        for other in reversed(later):
            queue.move_to_end(other.id)

    def remove(self, order: Order) -> None:
        self.count -= 1
        del self._queues[order.priority][order.id]

    def ranked(self) -> Iterator[Order]:
        for priority in sorted(self._queues):
            yield from self._queues[priority].values()

    def allocate(self, shares: int) -> list[tuple[Order, int]]:
        allocations = []
        for order in self.ranked():
            share = min(shares, order.resting)
            allocations.append((order, share))
            shares -= share
            if not shares:
                break
        return allocations
