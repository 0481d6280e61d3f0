"""Rule 7.36(a)(6): resting orders that have become marketable, and so aggress."""

from functools import partial

from exchange.book.market import Market
from exchange.book.order import Order
from exchange.causes import Cause
from exchange.matching.bars import OWN_AT_DISCRETION, PRICED_LATER
from exchange.matching.execution import Execution
from exchange.matching.ledger import Ledger
from exchange.modifiers.self_trade import is_own
from exchange.orders.pegged.d_order import D_ORDERS, discretion_limit
from exchange.prices import NO_PRICE, reaches
from exchange.terms import BUY, SELL


class Awakening:
    def __init__(self, market: Market, ledger: Ledger, execution: Execution) -> None:
        self._market = market
        self._ledger = ledger
        self._execution = execution
        # As they were when the D Orders last had nothing to do.
        self._pbbo = NO_PRICE, NO_PRICE
        self._midpoint = NO_PRICE

    def wake_one(self) -> bool:
        """Lets one order aggress. False if none can."""
        return self._by_working_price() or self._by_discretion()

    def reconsider(self) -> None:
        """A D Order's limit may have moved, and brought an order into range at the same PBBO."""
        self._pbbo = NO_PRICE, NO_PRICE

    def save(self) -> tuple[int, int, int]:
        return *self._pbbo, self._midpoint

    def load(self, saved: tuple[int, int, int]) -> None:
        self._pbbo, self._midpoint = saved[:2], saved[2]

    def _by_working_price(self) -> bool:
        """Of two orders that meet, the one priced later takes (assumed).

        So the book stays locked where the later one is an ALO, or cannot meet a minimum.
        """
        marketable = _later_side_first(self._marketable(BUY), self._marketable(SELL))
        for order in marketable:
            trigger = order.working if order in self._ledger.repriced else NO_PRICE
            later = partial(_is_later, order.priced_at)
            if self._execution.aggress_resting(order, order.working, trigger, later):
                return True
        # Repriced together with the order that it locks, an ALO has not yet seen that display.
        for order in marketable:
            locks = order.display in self._market.book[-order.sign].display.shares
            if order.kind.adds_only and locks and order.display == order.limit:
                self._ledger.reprice([order])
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
        pbbo = market.reference(BUY), market.reference(SELL)
        if pbbo == self._pbbo:
            return False
        for order in _later_side_first(self._with_discretion(BUY), self._with_discretion(SELL)):
            reach, spared = discretion_limit(order, market), partial(self._was_spared, order)
            if self._execution.aggress_resting(order, reach, reach, spared):
                return True
        self._pbbo, self._midpoint = pbbo, market.midpoint()
        return False

    def _with_discretion(self, sign: int) -> list[Order]:
        """In rank, those that have something to meet."""
        market, contra = self._market, self._market.book[-sign]
        reach = {
            o: discretion_limit(o, market) for o in market.book[sign].rosters.get(D_ORDERS, ())
        }
        able = (
            order
            for order, price in reach.items()
            if price not in (NO_PRICE, order.working)
            and (reaches(sign, price, contra.best_price) or D_ORDERS in contra.rosters)
        )
        return sorted(able, key=lambda order: (-sign * reach[order], order.working_time))

    def _was_spared(self, d_order: Order, other: Order) -> Cause | None:
        """Rule 7.31(i)(2)(C): its own firm's order, already in range, is still left alone."""
        spared = is_own(d_order, other) and reaches(d_order.sign, self._midpoint, other.working)
        return OWN_AT_DISCRETION if spared else None


def _later_side_first(bids: list[Order], offers: list[Order]) -> list[Order]:
    if bids and offers and offers[0].priced_at > bids[0].priced_at:
        return offers + bids
    return bids + offers


def _is_later(time: int, other: Order) -> Cause | None:
    return PRICED_LATER if other.priced_at > time else None
