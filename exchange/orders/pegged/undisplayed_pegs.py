"""Rule 7.31(h)(1) and (4): the Market Pegged Order, and the Non-Displayed Primary Pegged Order."""

from dataclasses import dataclass
from typing import Final

from exchange.book.market import Market
from exchange.book.order import UNDISPLAYED, Order, Placement
from exchange.causes import Cause, Reason
from exchange.orders.base import CORE_ONLY, FLOOR_BROKERS, Modifier, OrderType, parked
from exchange.orders.references import peg_quotes
from exchange.prices import CENT, NO_PRICE, least_aggressive, one_tick_ahead, tick_at
from exchange.terms import Phase, Terms


@dataclass(frozen=True, eq=False, kw_only=True)
class UndisplayedPeg(OrderType):
    """Cancelled without a quote to peg to, and parked while the PBBO is locked or crossed."""

    to_contra_side: bool

    def objection(self, owner: str, terms: Terms, market: Market) -> Cause | None:
        if terms.modifiers is not None and terms.modifiers.offset % CENT:
            return Cause(Reason.INVALID_OFFSET, self.rule, "the offset is in whole cents")
        return None

    def refusal(self, order: Order, market: Market) -> Cause | None:
        placement = self.place(order, market)
        return placement if isinstance(placement, Cause) else super().refusal(order, market)

    def reach(self, order: Order, market: Market) -> int:
        return self.working_price(order, market)

    def place(self, order: Order, market: Market) -> Placement | Cause:
        sign = order.sign
        quote = market.peg_reference(-sign if self.to_contra_side else sign)
        if not quote:
            return Cause(Reason.NO_PBBO, self.rule, "the PBBO has no quote to peg to")
        price = quote - sign * order.modifiers.offset
        if market.reference_is_locked() or not 0 < price < market.highest_price:
            return parked(Cause(Reason.OK, self.rule, "the PBBO gives it no price to work at"))
        if price % tick_at(price):
            price = one_tick_ahead(-sign, price)
        price = least_aggressive(sign, order.limit, price)
        return Placement(price, NO_PRICE, UNDISPLAYED, Cause(Reason.OK, self.rule, "it is pegged"))


MARKET_PEG: Final = UndisplayedPeg(
    name="market_peg",
    title="a Market Pegged Order",
    rule="7.31(h)(1)",
    modifiers=(Modifier.OFFSET,),
    sessions=CORE_ONLY,
    entry_from=Phase.CORE,
    priority=UNDISPLAYED,
    reference=peg_quotes,
    to_contra_side=True,
)
NON_DISPLAYED_PRIMARY_PEG: Final = UndisplayedPeg(
    name="non_displayed_primary_peg",
    title="a Non-Displayed Primary Pegged Order",
    rule="7.31(h)(4)",
    roles=FLOOR_BROKERS,
    sessions=CORE_ONLY,
    entry_from=Phase.CORE,
    priority=UNDISPLAYED,
    reference=peg_quotes,
    to_contra_side=False,
)
