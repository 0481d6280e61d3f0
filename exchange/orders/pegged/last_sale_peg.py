"""Rule 7.31(i)(4): the Last Sale Peg Order, for an issuer's repurchases."""

from typing import Final

from exchange.book.market import Market
from exchange.book.order import Order, Placement
from exchange.causes import Cause, Reason
from exchange.orders.base import CORE_ONLY, EVERYONE, OrderType, parked
from exchange.orders.displayed.pricing import AT_LIMIT, place_displayed
from exchange.orders.references import last_sale
from exchange.prices import round_down
from exchange.terms import Phase, Role, Side, Terms

BUYS_ONLY: Final = Cause(Reason.INVALID_SIDE, "7.31(i)(4)", "a Last Sale Peg Order is a buy")
PEGGED: Final = Cause(Reason.OK, "7.31(i)(4)(A)", "it is no higher than the last sale or its limit")
NO_LAST_SALE: Final = Cause(Reason.NO_LAST_SALE, "7.31(i)(4)(C)", "there is no last sale today")


class LastSalePeg(OrderType):
    """A Non-Routable Limit Order whose limit is lowered to the last sale."""

    def objection(self, owner: str, terms: Terms, market: Market) -> Cause | None:
        return None if terms.side is Side.BUY else BUYS_ONLY

    def refusal(self, order: Order, market: Market) -> Cause | None:
        return super().refusal(order, market) if market.last_sale else NO_LAST_SALE

    def reach(self, order: Order, market: Market) -> int:
        """(A): a last sale between ticks is rounded down."""
        return min(order.limit, round_down(market.last_sale))

    def place(self, order: Order, market: Market) -> Placement:
        """(B): at the PBO it is displayed as Rule 7.31(e)(1) says."""
        limit = self.reach(order, market)
        if not limit:
            return parked(PEGGED)
        placement = place_displayed(order, limit, market, True)
        return placement.because(PEGGED, None) if placement.cause is AT_LIMIT else placement


LAST_SALE_PEG: Final = LastSalePeg(
    name="last_sale_peg",
    title="a Last Sale Peg Order",
    rule="7.31(i)(4)",
    roles=EVERYONE - {Role.DMM},
    modifier_rule="7.31(i)(4)(C)",
    sessions=CORE_ONLY,
    entry_from=Phase.EARLY,
    moving_reach=True,
    reference=last_sale,
)
