"""One side of the Exchange Book: at each working price, a queue for each allocation step."""

from collections.abc import Iterator

from sortedcontainers import SortedList

from exchange.allocation.discretion import DiscretionWheels
from exchange.allocation.models import Allocation
from exchange.allocation.queues import Queue
from exchange.book.display import Display
from exchange.book.order import Entry, Order
from exchange.prices import NO_PRICE, most_aggressive
from exchange.recovery.records import Place, SavedSide


class BookSide:
    def __init__(self, sign: int, round_lot: int, allocation: Allocation) -> None:
        self.sign = sign
        self.round_lot = round_lot
        self.allocation = allocation
        self.best_price = NO_PRICE
        """The best working price, displayed or not."""
        self.levels: dict[int, dict[int, Queue]] = {}
        self.display = Display(sign, round_lot)
        self.touched: dict[Entry, None] | None = None
        """Where to note each entry whose display changes, once a feed shows them one by one."""
        self.setters: dict[int, Entry] = {}
        """Who has Setter Priority, by display price."""
        self.rosters: dict[str, dict[Order, None]] = {}
        """The resting orders of each type that is looked up other than by price. None is empty."""
        self.discretion = DiscretionWheels(round_lot)
        self._ranks: SortedList[int] = SortedList()  # -sign * price: the best sorts first

    def price_behind(self, price: int) -> int:
        """The next working price after `price`, or the best if there is no `price`."""
        if not price:
            return self.best_price
        index = self._ranks.bisect_right(-self.sign * price)
        return abs(self._ranks[index]) if index < len(self._ranks) else NO_PRICE

    def entries_to(self, bound: int) -> Iterator[Entry]:
        """Those that work at `bound` or better, in rank (Rule 7.36). With no bound, all."""
        for rank in self._ranks.irange(maximum=-self.sign * bound if bound else None):
            level = self.levels[abs(rank)]
            for step in sorted(level):
                yield from level[step]

    def orders_to(self, bound: int) -> list[Order]:
        return list(dict.fromkeys(entry.order for entry in self.entries_to(bound)))

    def add(self, entry: Entry) -> None:
        """At its order's prices."""
        order = entry.order
        price = order.working
        level = self.levels.get(price)
        if level is None:
            level = self.levels[price] = {}
            self._ranks.add(-self.sign * price)
            self.best_price = most_aggressive(self.sign, price, self.best_price)
        if order.display and not entry.is_reserve:
            entry.display = order.display
            self.display.show(entry.display, entry.shares, order.kind.pegged)
            if self.touched is not None:
                self.touched[entry] = None
        step = entry.step = self.allocation.step(entry)
        queue = level.get(step)
        if queue is None:
            queue = level[step] = self.allocation.queue(step, self.round_lot)
        queue.add(entry)

    def remove(self, entry: Entry, keep_setter: bool = False) -> None:
        order = entry.order
        price = order.working
        level = self.levels[price]
        if level[entry.step].remove(entry):
            del level[entry.step]
            if not level:
                del self.levels[price]
                self._ranks.remove(-self.sign * price)
                if price == self.best_price:
                    self.best_price = abs(self._ranks[0]) if self.levels else NO_PRICE
        if entry.display:
            self.display.show(entry.display, -entry.shares, order.kind.pegged)
            if self.touched is not None:
                self.touched[entry] = None
            if self.setters.get(entry.display) is entry and not keep_setter:
                del self.setters[entry.display]
            entry.display = NO_PRICE

    def resize(self, entry: Entry, shares: int) -> None:
        """It keeps its place."""
        if entry.display:
            self.display.show(entry.display, shares - entry.shares, entry.order.kind.pegged)
            if self.touched is not None:
                self.touched[entry] = None
        entry.shares = shares

    def enrol(self, order: Order) -> None:
        self.rosters.setdefault(order.kind.roster, {})[order] = None

    def strike_off(self, order: Order) -> None:
        roster = self.rosters[order.kind.roster]
        del roster[order]
        if not roster:
            del self.rosters[order.kind.roster]
        self.discretion.leave(order)

    def save(self) -> SavedSide:
        return SavedSide(
            [_place(entry) for entry in self.entries_to(NO_PRICE)],
            {price: _place(entry) for price, entry in self.setters.items()},
            {name: [order.id for order in roster] for name, roster in self.rosters.items()},
            self.discretion.save(),
        )

    def load(self, saved: SavedSide, orders: dict[int, Order]) -> None:
        for number, position in saved.queue:
            self.add(orders[number].entries[position])
        for price, (number, position) in saved.setters.items():
            self.setters[price] = orders[number].entries[position]
        for name, numbers in saved.rosters.items():
            self.rosters[name] = dict.fromkeys(orders[number] for number in numbers)
        self.discretion.load(saved.discretion, orders)


def _place(entry: Entry) -> Place:
    return entry.order.id, entry.order.entries.index(entry)
