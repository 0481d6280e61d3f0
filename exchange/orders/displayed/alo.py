"""Rule 7.31(e)(2): the ALO Order. Its terms are assumed, but for the filings' examples."""

from typing import Final

from exchange.book.market import Market
from exchange.book.order import Order, Placement
from exchange.causes import Cause, Reason
from exchange.orders.base import NO_REPRICE, OrderType
from exchange.orders.displayed.pricing import AT_LIMIT, place_displayed
from exchange.orders.references import displayed_prices
from exchange.prices import one_tick_behind
from exchange.terms import Terms

BEHIND_DISPLAY: Final = Cause(Reason.OK, "7.31(e)(2)", "its limit locks a displayed order")
NO_LOWER_PRICE: Final = Cause(Reason.INVALID_PRICE, "7.31(e)(2)", "no price is left to rest at")


class AddLiquidityOnly(OrderType):
    """Takes only what its limit crosses. It may lock an undisplayed order, but no displayed one."""

    def objection(self, owner: str, terms: Terms, market: Market) -> Cause | None:
        return None if market.edition.odd_lot_alo else self.under_a_round_lot(terms, market)

    def stops_short_of(self, order: Order, market: Market) -> int:
        return order.terms.limit

    def place(self, order: Order, market: Market) -> Placement | Cause:
        limit = order.limit
        if limit in market.book[-order.sign].display.shares:
            limit = one_tick_behind(order.sign, limit)
        if not 0 < limit <= market.highest_price:
            return NO_LOWER_PRICE
        placement = place_displayed(order, limit, market, True)
        if placement.cause is not AT_LIMIT:
            return placement.because(placement.cause, displayed_prices)
        if limit != order.limit:
            return placement.because(BEHIND_DISPLAY, displayed_prices)
        return placement


ALO: Final = AddLiquidityOnly(
    name="alo", title="an ALO Order", rule="7.31(e)(2)", modifiers=NO_REPRICE, adds_only=True
)
