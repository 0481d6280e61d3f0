"""Rule 7.31(a)(2): the Limit Order."""

from typing import Final

from exchange.book.market import Market
from exchange.book.order import Order, Placement
from exchange.orders.base import NO_REPRICE, Modifier, OrderType
from exchange.orders.displayed.pricing import place_displayed


class Limit(OrderType):
    """Trades and routes up to its limit, then is displayed there."""

    def place(self, order: Order, market: Market) -> Placement:
        return place_displayed(order, order.limit, market, False)


LIMIT: Final = Limit(
    name="limit",
    title="a Limit Order",
    rule="7.31(a)(2)",
    modifiers=(
        *NO_REPRICE,
        Modifier.RESERVE,
        Modifier.YIELDING,
        Modifier.PROACTIVE,
        Modifier.PRIMARY_ONLY,
        Modifier.PRIMARY_BY_TIME,
    ),
    routable=True,
)
