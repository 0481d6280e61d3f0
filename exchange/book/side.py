"""One side of the Exchange Book, and its half of the BBO."""

from collections.abc import Callable, Iterator

from sortedcontainers import SortedList

from exchange.book.level import Level
from exchange.book.order import Order, Placement
from exchange.prices import NO_PRICE


class BookSide:
    def __init__(self, sign: int, round_lot: int, allocation: Callable[[int], Level]) -> None:
        self.sign = sign
        self.round_lot = round_lot
        self.best_price = NO_PRICE
        """The best working price, displayed or not."""
        self.quote_price = NO_PRICE
        self.quote_size = 0
        self._allocation = allocation
        self._levels: dict[int, Level] = {}
        self._shown: dict[int, int] = {}
        # Both hold -sign * price, so that the best price sorts first on either side.
        self._working_ranks: SortedList[int] = SortedList()
        self._shown_ranks: SortedList[int] = SortedList()

    def best_level(self) -> Level:
        return self._levels[self.best_price]

    def ranked(self) -> Iterator[Order]:
        for rank in self._working_ranks:
            yield from self._levels[abs(rank)].ranked()

    def add(self, order: Order, placement: Placement) -> None:
        """Rests the order's `resting` shares behind those of its price and category."""
        price = order.working = placement.working
        order.display = placement.display
        order.priority = placement.priority
        level = self._levels.get(price)
        if level is None:
            level = self._levels[price] = self._allocation(price)
            self._working_ranks.add(-self.sign * price)
            self.best_price = abs(self._working_ranks[0])
        level.add(order)
        self._show(order.display, order.resting)

    def remove(self, order: Order) -> None:
        price = order.working
        level = self._levels[price]
        level.remove(order)
        if not level.count:
            del self._levels[price]
            self._working_ranks.remove(-self.sign * price)
            self.best_price = abs(self._working_ranks[0]) if self._levels else NO_PRICE
        self._show(order.display, -order.resting)
        order.working = order.display = NO_PRICE

    def resize(self, order: Order, resting: int) -> None:
        """The order keeps its place."""
        self._show(order.display, resting - order.resting)
        order.resting = resting

    def redisplay(self, order: Order, placement: Placement) -> None:
        """A new display price or category at the same working price, which keeps working time."""
        self._show(order.display, -order.resting)
        order.display = placement.display
        self._show(order.display, order.resting)
        if order.priority != placement.priority:
            level = self._levels[order.working]
            level.remove(order)
            order.priority = placement.priority
            level.readmit(order)

    def _show(self, price: int, change: int) -> None:
        if not price:
            return
        before = self._shown.get(price, 0)
        if before + change:
            self._shown[price] = before + change
            if not before:
                self._shown_ranks.add(-self.sign * price)
        else:
            del self._shown[price]
            self._shown_ranks.remove(-self.sign * price)
        if not self.quote_price or self.sign * (price - self.quote_price) >= 0:
            self._requote()

    def _requote(self) -> None:
        """Rule 7.36(b): odd lots add up, and are quoted where they reach a round lot (assumed)."""
        shares = 0
        for rank in self._shown_ranks:
            shares += self._shown[abs(rank)]
            if shares >= self.round_lot:
                self.quote_price = abs(rank)
                self.quote_size = shares - shares % self.round_lot
                return
        self.quote_price, self.quote_size = NO_PRICE, 0
