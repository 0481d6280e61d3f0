"""Rule 7.31(h)(2): the Primary Pegged Order. A resting D Order is priced in the same way."""

from dataclasses import replace
from typing import Final, NamedTuple

from exchange.book.market import Market
from exchange.book.order import DISPLAYED, Order, Placement
from exchange.causes import Cause, Reason
from exchange.orders.base import CORE_ONLY, FLOOR_BROKERS, Modifier, OrderType
from exchange.orders.displayed.pricing import STEPPED_BACK, place_displayed, place_odd_lot
from exchange.orders.references import peg_quotes
from exchange.prices import least_aggressive, reaches
from exchange.terms import BUY, SELL, Terms

PEGGED: Final = Cause(Reason.OK, "7.31(h)(2)", "it is pegged to its own side of the PBBO")
NO_QUOTE: Final = Cause(Reason.NO_PBBO, "7.31(h)(2)", "its side of the PBBO has no quote to peg to")
LOCKED: Final = Cause(Reason.NO_PBBO, "7.31(h)(2)(B)", "the PBBO is locked or crossed")


class PegCauses(NamedTuple):
    """Each order type that is priced in this way cites its own paragraphs."""

    pegged: Cause
    no_quote: Cause
    locked: Cause


_CAUSES: Final = PegCauses(PEGGED, NO_QUOTE, LOCKED)


def pegs_are_locked(market: Market) -> bool:
    return reaches(BUY, market.peg_reference(BUY), market.peg_reference(SELL))


def place_pegged(order: Order, market: Market, causes: PegCauses) -> Placement | Cause:
    """At the PBB, within its limit. It is cancelled with no PBB, or if it arrives in a lock.

    Rule 7.31(h)(2)(B): through a lock or a cross it keeps its price, unless it has had to step
    back under Rule 7.31(a)(2)(C) or is an odd lot above the PBO.
    """
    sign, pegged = order.sign, causes.pegged
    if not market.peg_reference(sign):
        return causes.no_quote
    if not order.working and market.reference_is_locked():
        return causes.locked
    if not order.working or not pegs_are_locked(market):
        price = least_aggressive(sign, order.limit, market.peg_reference(sign))
        return Placement(price, price, DISPLAYED, pegged)
    away = market.away[-sign].protected
    if not reaches(sign, order.limit, order.working):  # a band or the Permitted Price has moved it
        return place_displayed(order, order.limit, market, True)
    if order.priced_by == STEPPED_BACK and reaches(sign, market.peg_reference(sign), away):
        return place_displayed(order, order.limit, market, True)
    if order.resting < market.round_lot and away and sign * (order.working - away) > 0:
        return place_odd_lot(order, order.working, market, True)
    return Placement(order.working, order.display, order.priority, order.priced_by or pegged)


class PrimaryPeg(OrderType):
    def objection(self, owner: str, terms: Terms, market: Market) -> Cause | None:
        return self.under_a_round_lot(terms, market)

    def refusal(self, order: Order, market: Market) -> Cause | None:
        if not market.peg_reference(order.sign):
            return NO_QUOTE
        return LOCKED if market.reference_is_locked() else super().refusal(order, market)

    def reach(self, order: Order, market: Market) -> int:
        return self.working_price(order, market)

    def place(self, order: Order, market: Market) -> Placement | Cause:
        return place_pegged(order, market, _CAUSES)


PRIMARY_PEG: Final = PrimaryPeg(
    name="primary_peg",
    title="a Primary Pegged Order",
    rule="7.31(h)(2)",
    modifiers=(Modifier.RESERVE,),
    sessions=CORE_ONLY,
    pegged=True,
    reference=peg_quotes,
)
FLOOR_PRIMARY_PEG: Final[OrderType] = replace(PRIMARY_PEG, roles=FLOOR_BROKERS)
