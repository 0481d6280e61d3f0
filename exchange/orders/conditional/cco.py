"""Rule 7.31(d)(5): the Capital Commitment Order, a DMM's undisplayed liquidity of last resort."""

from dataclasses import dataclass, replace
from typing import Final

from exchange.book.market import Market
from exchange.book.order import CCO, Order, Placement
from exchange.causes import Cause, Reason
from exchange.orders.base import CORE_ONLY, Aggressor, OrderType
from exchange.prices import NO_PRICE, reaches
from exchange.terms import BUY, SELL, Phase, Role, Terms

NOT_ITS_DMM: Final = Cause(
    Reason.NO_SYMBOL_PERMISSION, "7.31(d)(5)", "only this symbol's own DMM may enter a CCO"
)
AT_LIMIT: Final = Cause(Reason.OK, "7.31(d)(5)(B)", "it works undisplayed at its limit")

ONLY_TO_COMPLETE: Final = Cause(
    Reason.OK, "7.31(d)(5)(A)", "a CCO trades last at its price, and only to complete the aggressor"
)
CANNOT_COMPLETE: Final = Cause(
    Reason.OK, "7.31(d)(5)(A)", "the aggressor had more shares left than the CCO could complete"
)
LAST_RESORT: Final = Cause(
    Reason.OK, "7.31(d)(5)(A)(1)", "a CCO trades only after all other interest at its price"
)
_INELIGIBLE: Final = "7.31(d)(5)(B)(1)"
AT_QUOTE: Final = Cause(Reason.OK, _INELIGIBLE, "the CCO's limit reaches the other side's quote")
AT_BAND: Final = Cause(Reason.OK, _INELIGIBLE, "the CCO's limit reaches the Price Band")
AT_RESTING_ORDER: Final = Cause(
    Reason.OK, _INELIGIBLE, "the CCO's limit reaches an order that rests on the other side"
)
LOCKED: Final = Cause(
    Reason.OK,
    "7.31(d)(5)(B)(2)",
    "a CCO does not trade while the PBBO or NBBO is locked or crossed",
)
UNDER_MINIMUM: Final = Cause(
    Reason.OK, "7.31(d)(5)(C)(2)", "the CCO is smaller than the aggressor's Minimum Trade Size"
)


@dataclass(frozen=True, eq=False, kw_only=True)
class CapitalCommitment(OrderType):
    allows_partial: bool

    def objection(self, owner: str, terms: Terms, market: Market) -> Cause | None:
        if not market.security.is_dmm(owner):
            return NOT_ITS_DMM
        return self.under_a_round_lot(terms, market)

    def reach(self, order: Order, market: Market) -> int:
        """(A)(2): it takes nothing, but its price can trigger a D Order as it arrives."""
        return order.limit if _why_ineligible(order, market, None) is None else NO_PRICE

    def place(self, order: Order, market: Market) -> Placement:
        return Placement(order.limit, NO_PRICE, CCO, AT_LIMIT)

    def why_not(self, order: Order, aggressor: Aggressor, market: Market) -> Cause | None:
        aggressing = aggressor.order if aggressor.was_repriced else None
        if (cause := _why_ineligible(order, market, aggressing)) is not None:
            return cause
        if aggressor.shares > order.resting and not self.allows_partial:
            return CANNOT_COMPLETE
        return UNDER_MINIMUM if order.resting < aggressor.order.modifiers.min_size else None

    def condition(self, order: Order, market: Market) -> Cause:
        waits_for = LAST_RESORT if self.allows_partial else ONLY_TO_COMPLETE
        return _why_ineligible(order, market, None) or waits_for


def _why_ineligible(order: Order, market: Market, aggressing: Order | None) -> Cause | None:
    """(B). An order that a new price has just made an aggressor does not count as resting."""
    sign, limit = order.sign, order.limit
    if reaches(sign, limit, market.protected(-sign)) or reaches(
        sign, limit, market.national(-sign)
    ):
        return AT_QUOTE
    if reaches(sign, limit, market.bands[sign]):
        return AT_BAND
    if any(entry.order is not aggressing for entry in market.book[-sign].entries_to(limit)):
        return AT_RESTING_ORDER
    locked = market.is_locked() or reaches(BUY, market.national(BUY), market.national(SELL))
    return LOCKED if locked else None


CCO_COMPLETE: Final = CapitalCommitment(
    name="cco",
    title="a CCO",
    rule="7.31(d)(5)",
    roles=frozenset({Role.DMM}),
    modifier_rule="7.31(d)(5)(D)",
    listed_only=True,
    sessions=CORE_ONLY,
    entry_from=Phase.CORE,
    passive=True,
    keeps_its_limit=True,
    priority=CCO,
    allows_partial=False,
)
CCO_PARTIAL: Final[OrderType] = replace(CCO_COMPLETE, name="cco_partial", allows_partial=True)
