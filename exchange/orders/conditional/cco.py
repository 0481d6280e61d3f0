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


@dataclass(frozen=True, eq=False, kw_only=True)
class CapitalCommitment(OrderType):
    allows_partial: bool

    def objection(self, owner: str, terms: Terms, market: Market) -> Cause | None:
        if owner != market.security.dmm:
            return NOT_ITS_DMM
        return self.under_a_round_lot(terms, market)

    def reach(self, order: Order, market: Market) -> int:
        """(A)(2): it takes nothing, but its price can trigger a D Order as it arrives."""
        return order.limit if _is_eligible(order, market, None) else NO_PRICE

    def place(self, order: Order, market: Market) -> Placement:
        return Placement(order.limit, NO_PRICE, CCO, AT_LIMIT)

    def may_trade(self, order: Order, aggressor: Aggressor, market: Market) -> bool:
        # (A) and (A)(1): it must complete the aggressor by itself, unless it is marked otherwise.
        if aggressor.shares > order.resting and not self.allows_partial:
            return False
        # (C)(2)
        if order.resting < aggressor.order.modifiers.min_size:
            return False
        return _is_eligible(order, market, aggressor.order if aggressor.was_repriced else None)


def _is_eligible(order: Order, market: Market, aggressing: Order | None) -> bool:
    """(B). An order that a new price has just made an aggressor does not count as resting."""
    sign, limit = order.sign, order.limit
    if reaches(sign, limit, market.protected(-sign)) or reaches(
        sign, limit, market.national(-sign)
    ):
        return False
    if reaches(sign, limit, market.bands[sign]):
        return False
    if any(entry.order is not aggressing for entry in market.book[-sign].entries_to(limit)):
        return False
    return not (market.is_locked() or reaches(BUY, market.national(BUY), market.national(SELL)))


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
