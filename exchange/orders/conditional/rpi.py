"""Rule 7.44(a)(4): the Retail Price Improvement Order, which only a Retail Order can reach."""

from typing import Final

from exchange.book.market import Market
from exchange.book.order import UNDISPLAYED, Order, Placement
from exchange.causes import Cause, Reason
from exchange.orders.base import CORE_ONLY, Aggressor, Modifier, OrderType
from exchange.orders.references import protected_quotes
from exchange.prices import DOLLAR, NO_PRICE, least_aggressive, reaches
from exchange.terms import Phase, Terms

RPIS: Final = "RPIs"
MILL: Final = DOLLAR // 1000

_RULE: Final = "7.44(a)(4)"
UNDER_A_DOLLAR: Final = Cause(Reason.INVALID_PRICE, _RULE, "an RPI is priced at $1.00 or more")
BAD_OFFSET: Final = Cause(Reason.INVALID_OFFSET, _RULE, "the offset is in steps of $0.001")
PRICED: Final = Cause(Reason.OK, _RULE, "it works at its limit, or at its offset inside the PBBO")
NOT_INSIDE: Final = Cause(
    Reason.CANCELLED_BY_EXCHANGE, _RULE, "a Retail Order reached it outside the PBBO"
)
ONLY_RETAIL: Final = Cause(
    Reason.OK, _RULE, "an RPI trades only with a Retail Order, inside the PBBO"
)


class RetailPriceImprovement(OrderType):
    def tick(self, limit: int) -> int:
        return MILL

    def objection(self, owner: str, terms: Terms, market: Market) -> Cause | None:
        if terms.modifiers is not None and terms.modifiers.offset % MILL:
            return BAD_OFFSET
        return UNDER_A_DOLLAR if terms.limit < DOLLAR else None

    def reach(self, order: Order, market: Market) -> int:
        return NO_PRICE

    def place(self, order: Order, market: Market) -> Placement:
        sign, offset = order.sign, order.modifiers.offset
        if not offset:
            return Placement(order.limit, NO_PRICE, UNDISPLAYED, PRICED)
        quote = market.protected(sign)
        price = least_aggressive(sign, order.limit, max(quote + sign * offset, MILL))
        if not quote or price < DOLLAR:
            return Placement(NO_PRICE, NO_PRICE, UNDISPLAYED, PRICED, protected_quotes)
        return Placement(price, NO_PRICE, UNDISPLAYED, PRICED, protected_quotes)

    def why_not(self, order: Order, aggressor: Aggressor, market: Market) -> Cause | None:
        if not aggressor.order.kind.is_retail:
            return ONLY_RETAIL
        return None if _improves(order, market) else NOT_INSIDE

    def condition(self, order: Order, market: Market) -> Cause:
        return ONLY_RETAIL


def _improves(order: Order, market: Market) -> bool:
    """At least $0.001 above the PBB, and under the PBO."""
    sign, same_side = order.sign, market.protected(order.sign)
    inside = bool(same_side) and reaches(sign, order.working, same_side + sign * MILL)
    return inside and not reaches(sign, order.working, market.protected(-sign))


def has_retail_interest(sign: int, market: Market) -> bool:
    """Rule 7.44(j): what the Retail Liquidity Identifier shows, for one side."""
    return any(_improves(order, market) for order in market.book[sign].rosters.get(RPIS, ()))


RPI: Final = RetailPriceImprovement(
    name="rpi",
    title="an RPI",
    rule=_RULE,
    modifiers=(Modifier.OFFSET,),
    listed_only=True,
    sessions=CORE_ONLY,
    entry_from=Phase.CORE,
    passive=True,
    priority=UNDISPLAYED,
    roster=RPIS,
)
