"""Rule 7.31(d)(4): the D Order, which is displayed at the PBB and can pay up to the midpoint."""

from dataclasses import dataclass, replace
from typing import Final

from exchange.book.market import Market
from exchange.book.order import Order, Placement
from exchange.causes import Cause, Reason
from exchange.orders.base import CORE_ONLY, FLOOR_BROKERS, Modifier, OrderType
from exchange.orders.pegged.primary_peg import PegCauses, place_pegged
from exchange.orders.references import peg_quotes
from exchange.prices import NO_PRICE, least_aggressive, one_tick_ahead, reaches
from exchange.terms import Mark, Terms

D_ORDERS: Final = "D Orders"

LOCKED: Final = Cause(Reason.NO_PBBO, "7.31(d)(4)(A)(i)", "the PBBO is locked or crossed")
NO_MIDPOINT: Final = Cause(Reason.NO_PBBO, "7.31(d)(4)(A)(ii)", "there is no Midpoint Price")
PEGGED: Final = Cause(Reason.OK, "7.31(d)(4)(B)", "it is pegged to its own side of the PBBO")
NO_QUOTE: Final = Cause(Reason.NO_PBBO, "7.31(d)(4)(B)", "its side of the PBBO has no quote")
NO_QUOTE_ON_ENTRY: Final = Cause(Reason.NO_PBBO, "7.31(d)(4)(F)", NO_QUOTE.text)
TOO_LATE: Final = Cause(Reason.AFTER_CUTOFF, "7.31(d)(4)(G)", "the close is within ten seconds")
_CAUSES: Final = PegCauses(PEGGED, NO_QUOTE, LOCKED)


@dataclass(frozen=True, eq=False, kw_only=True)
class DOrder(OrderType):
    to_midpoint: bool
    """(A): a Midpoint Price D Order, or else a Limit Price one."""

    def objection(self, owner: str, terms: Terms, market: Market) -> Cause | None:
        if market.mark is Mark.LAST_TEN_SECONDS:
            return TOO_LATE
        return self.under_a_round_lot(terms, market)

    def refusal(self, order: Order, market: Market) -> Cause | None:
        if not market.peg_reference(order.sign):
            return NO_QUOTE_ON_ENTRY
        if self.to_midpoint and not market.midpoint():
            return NO_MIDPOINT
        return super().refusal(order, market)

    def reach(self, order: Order, market: Market) -> int:
        """(A)(i): routed shares that return only join the part that rests, if one does."""
        if order.resting:
            return NO_PRICE
        return discretion_limit(order, market) if self.to_midpoint else order.limit

    def may_route(self, order: Order) -> bool:
        return not self.to_midpoint

    def place(self, order: Order, market: Market) -> Placement | Cause:
        return place_pegged(order, market, _CAUSES)


def discretion_limit(order: Order, market: Market) -> int:
    """(C) and (E): the lower of its limit and the midpoint. Without a midpoint, no discretion."""
    midpoint = market.midpoint()
    return least_aggressive(order.sign, order.limit, midpoint) if midpoint else NO_PRICE


def in_discretionary_range(sign: int, price: int, market: Market) -> bool:
    """(C)(i), for D Orders to buy: above the PBB, and at or below the midpoint."""
    return reaches(sign, market.midpoint(), price) and sign * (price - market.reference(sign)) > 0


def discretionary_price(sign: int, contra: int, best_other: int, midpoint: int) -> int:
    """(C)(ii): the sell order's price, or a tick above other buyers there, up to the midpoint."""
    if not reaches(sign, best_other, contra):
        return contra
    return least_aggressive(sign, one_tick_ahead(sign, best_other), midpoint)


D_LIMIT: Final = DOrder(
    name="d_limit",
    title="a D Order",
    rule="7.31(d)(4)",
    roles=FLOOR_BROKERS,
    modifiers=(Modifier.RESERVE,),
    modifier_rule="7.31(d)(4)(F)",
    sessions=CORE_ONLY,
    routable=True,
    uses_midpoint=True,
    pegged=True,
    reference=peg_quotes,
    roster=D_ORDERS,
    to_midpoint=False,
)
D_MIDPOINT: Final[OrderType] = replace(D_LIMIT, name="d_midpoint", to_midpoint=True)
D_LIMIT_NON_ROUTABLE: Final[OrderType] = replace(
    D_LIMIT, name="d_limit_non_routable", routable=False
)
D_MIDPOINT_NON_ROUTABLE: Final[OrderType] = replace(
    D_MIDPOINT, name="d_midpoint_non_routable", routable=False
)
