"""Rule 7.31(d)(3): the Mid-Point Liquidity Order, with its IOC and ALO forms."""

from dataclasses import replace
from typing import Final

from exchange.book.market import Market
from exchange.book.order import UNDISPLAYED, Order, Placement
from exchange.causes import Cause, Reason
from exchange.orders.base import Modifier, OrderType, parked
from exchange.orders.ioc import REMAINDER
from exchange.orders.references import protected_quotes
from exchange.prices import NO_PRICE, reaches
from exchange.terms import Phase

AT_MIDPOINT: Final = Cause(Reason.OK, "7.31(d)(3)", "it works at the midpoint, within its limit")
AT_MIDPOINT_OR_LIMIT: Final = Cause(
    Reason.OK,
    "7.31(d)(3)",
    "it works at the midpoint, or at its limit if the midpoint is beyond it",
)
WAITING: Final = Cause(Reason.OK, "7.31(d)(3)", "there is no midpoint within its limit")
NO_MIDPOINT: Final = Cause(Reason.NO_PBBO, "7.31(d)(3)", "the PBBO is one-sided, locked or crossed")


class MidPointLiquidity(OrderType):
    def refusal(self, order: Order, market: Market) -> Cause | None:
        if self.immediate and not market.midpoint():
            return NO_MIDPOINT
        return super().refusal(order, market)

    def reach(self, order: Order, market: Market) -> int:
        midpoint = market.midpoint()
        if not midpoint or reaches(order.sign, order.limit, midpoint):
            return midpoint
        return order.limit if market.edition.mpl_trades_at_limit else NO_PRICE

    def stops_short_of(self, order: Order, market: Market) -> int:
        """Rule 7.31(d)(3)(E)(i): the ALO form leaves the orders at the midpoint alone."""
        return self.reach(order, market) if self.adds_only else NO_PRICE

    def place(self, order: Order, market: Market) -> Placement | Cause:
        if self.immediate:
            return REMAINDER
        price = self.reach(order, market)
        cause = AT_MIDPOINT_OR_LIMIT if market.edition.mpl_trades_at_limit else AT_MIDPOINT
        return Placement(price, NO_PRICE, UNDISPLAYED, cause) if price else parked(WAITING)


MPL: Final = MidPointLiquidity(
    name="mpl",
    title="an MPL Order",
    rule="7.31(d)(3)",
    modifiers=(Modifier.MIN_SIZE, Modifier.NON_DISPLAY_REMOVE),
    uses_midpoint=True,
    why_short=Cause(Reason.OK, "7.31(d)(3)(E)(i)", "an MPL-ALO does not take at the midpoint"),
    entry_from=Phase.EARLY,
    priority=UNDISPLAYED,
    reference=protected_quotes,
)
MPL_IOC: Final[OrderType] = replace(
    MPL, name="mpl_ioc", title="an MPL-IOC Order", modifiers=(Modifier.MIN_SIZE,), immediate=True
)
MPL_ALO: Final[OrderType] = replace(
    MPL, name="mpl_alo", title="an MPL-ALO Order", modifiers=(Modifier.MIN_SIZE,), adds_only=True
)
