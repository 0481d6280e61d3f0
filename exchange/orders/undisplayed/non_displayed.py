"""Rule 7.31(d)(2): the Non-Displayed Limit Order."""

from typing import Final

from exchange.book.market import Market
from exchange.book.order import UNDISPLAYED, Order, Placement
from exchange.causes import Cause, Reason
from exchange.orders.base import NO_REPRICE, Modifier, OrderType
from exchange.orders.references import away_quotes
from exchange.prices import NO_PRICE
from exchange.terms import Phase

AT_LIMIT: Final = Cause(Reason.OK, "7.31(d)(2)", "it works undisplayed at its limit")
AT_PBBO: Final = Cause(Reason.OK, "7.31(d)(2)", "it works at the away quote that its limit crosses")


class NonDisplayed(OrderType):
    def place(self, order: Order, market: Market) -> Placement:
        away = market.away[-order.sign].protected
        if away and order.sign * (order.limit - away) > 0:
            return Placement(away, NO_PRICE, UNDISPLAYED, AT_PBBO, away_quotes)
        return Placement(order.limit, NO_PRICE, UNDISPLAYED, AT_LIMIT)


NON_DISPLAYED: Final = NonDisplayed(
    name="non_displayed",
    title="a Non-Displayed Limit Order",
    rule="7.31(d)(2)",
    modifiers=(
        *NO_REPRICE,
        Modifier.NON_DISPLAY_REMOVE,
    ),
    later_modifiers=(Modifier.MIN_SIZE,),
    entry_from=Phase.EARLY,
    priority=UNDISPLAYED,
)
