"""The queues that an aggressor meets, in order: by price, then by allocation step."""

from collections.abc import Iterator

from exchange.allocation.models import DISCRETION_STEP
from exchange.allocation.queues import Queue
from exchange.book.market import Market
from exchange.book.order import Order
from exchange.orders.pegged.d_order import D_ORDERS, discretionary_price, in_discretionary_range
from exchange.prices import NO_PRICE, most_aggressive, reaches

Stop = tuple[int, int, Queue]
"""A price, a step and its queue."""


class Walk:
    """It only goes forward: an order that was passed over is not met again."""

    def __init__(self, sign: int, trigger: int, market: Market) -> None:
        """`sign` is the resting side's. `trigger` is the price that D Orders see, if any."""
        self._sign = sign
        self._side = market.book[sign]
        self._passed = NO_PRICE
        triggers = D_ORDERS in self._side.rosters and in_discretionary_range(sign, trigger, market)
        self._trigger = trigger if triggers else NO_PRICE
        self._midpoint = market.midpoint() if triggers else NO_PRICE
        self._discretion = NO_PRICE
        self._tried: list[int] = []

    def to(self, bound: int) -> Iterator[Stop]:
        sign, side = self._sign, self._side
        while True:
            working = side.price_behind(self._passed)
            if self._trigger and not self._discretion:
                self._discretion = self._next_discretion(working)
            price = most_aggressive(sign, working, self._discretion)
            if not reaches(sign, price, bound):
                return
            queues = dict(side.levels[price]) if price == working else {}
            if price == working:
                self._passed = price
            if price == self._discretion:
                if able := self._able_to_pay(price):
                    queues[DISCRETION_STEP] = side.discretion.at(price, able)
                self._tried.append(price)
                self._discretion = NO_PRICE
            for step in sorted(queues):
                yield price, step, queues[step]

    def _next_discretion(self, best_other: int) -> int:
        """A D Order whose limit is short of this price gets its turn once others are gone."""
        price = discretionary_price(self._sign, self._trigger, best_other, self._midpoint)
        return price if price not in self._tried and self._able_to_pay(price) else NO_PRICE

    def _able_to_pay(self, price: int) -> list[Order]:
        d_orders = self._side.rosters.get(D_ORDERS, ())
        return [order for order in d_orders if reaches(self._sign, order.limit, price)]
