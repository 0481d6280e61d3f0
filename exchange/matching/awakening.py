"""Rule 7.36(a)(6): resting orders that have become marketable, and so aggress."""

from functools import partial

from exchange.book.market import Market
from exchange.book.order import Order
from exchange.matching.execution import Execution
from exchange.matching.ledger import Ledger
from exchange.orders.pegged.d_order import D_ORDERS, discretion_limit
from exchange.prices import NO_PRICE, reaches
from exchange.terms import BUY, SELL


class Awakening:
    def __init__(self, market: Market, ledger: Ledger, execution: Execution) -> None:
        self._market = market
        self._ledger = ledger
        self._execution = execution
        self._pbbo = NO_PRICE, NO_PRICE

    def wake_one(self) -> bool:
        """Lets one order aggress. False if none can."""
        return self._by_working_price() or self._by_discretion()

    def _by_working_price(self) -> bool:
        """Of two orders that meet, the later takes (assumed).

        So the book stays locked where the later one is an ALO, or cannot meet a minimum.
        """
        sides = [self._marketable(BUY), self._marketable(SELL)]
        sides.sort(key=lambda orders: -orders[0].working_time if orders else 0)
        for order in sides[0] + sides[1]:
            trigger = order.working if order in self._ledger.repriced else NO_PRICE
            later = partial(_is_later, order.working_time)
            if self._execution.aggress_resting(order, order.working, trigger, later):
                return True
        return False

    def _marketable(self, sign: int) -> list[Order]:
        """In rank. A new working price can also bring an order into a D Order's range."""
        side, contra = self._market.book[sign], self._market.book[-sign]
        orders = side.orders_to(contra.best_price) if contra.best_price else []
        if D_ORDERS in contra.rosters and self._ledger.repriced:
            midpoint = self._market.midpoint()
            near = side.orders_to(midpoint) if midpoint else []
            orders += [o for o in near if o in self._ledger.repriced and o not in orders]
        return [order for order in orders if not order.kind.passive]

    def _by_discretion(self) -> bool:
        """Rule 7.31(d)(4)(E): at a new PBBO, D Orders rank by how far their discretion goes."""
        market = self._market
        pbbo = market.protected(BUY), market.protected(SELL)
        if pbbo == self._pbbo:
            return False
        for sign in BUY, SELL:
            contra = market.book[-sign]
            ranked = sorted(
                market.book[sign].rosters.get(D_ORDERS, ()),
                key=lambda order: (
                    -order.sign * discretion_limit(order, market),
                    order.working_time,
                ),
            )
            for order in ranked:
                reach = discretion_limit(order, market)
                meets = reaches(sign, reach, contra.best_price) or D_ORDERS in contra.rosters
                in_range = reaches(sign, reach, order.working) and reach != order.working
                if (
                    meets
                    and in_range
                    and self._execution.aggress_resting(order, reach, reach, None)
                ):
                    return True
        self._pbbo = pbbo
        return False


def _is_later(time: int, other: Order) -> bool:
    return other.working_time > time
