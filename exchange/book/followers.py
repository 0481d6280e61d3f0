"""The resting orders whose price depends on something else, indexed by that something.

An input that moves no reference costs one comparison per reference in use, however many
orders follow it.
"""

from operator import attrgetter

from exchange.book.market import Market
from exchange.book.order import Order, Reference


class Followers:
    def __init__(self, market: Market) -> None:
        self.groups: dict[Reference, dict[int, Order]] = {}
        self.seen: dict[Reference, tuple[int, ...]] = {}
        """The value that each group was last priced at."""
        self._market = market

    def follow(self, order: Order, reference: Reference | None) -> None:
        """Files the order under what it follows from now on, if anything."""
        if order.follows is not None and order.follows is not reference:
            group = self.groups[order.follows]
            del group[order.id]
            if not group:
                del self.groups[order.follows]
        order.follows = reference
        if reference is not None:
            self.groups.setdefault(reference, {})[order.id] = order
            # Priced at another value than its group: it is due even if the reference moves back.
            if self.seen.get(reference) != reference(self._market):
                self.seen.pop(reference, None)

    def due(self) -> list[Order]:
        """The orders whose reference has moved, oldest first, so that they keep their order."""
        orders: list[Order] = []
        for reference, group in self.groups.items():
            value = reference(self._market)
            if value != self.seen.get(reference):
                self.seen[reference] = value
                orders += group.values()
        orders.sort(key=attrgetter("working_time"))
        return orders
