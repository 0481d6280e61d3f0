"""Rule 7.31(e)(1): the Non-Routable Limit Order, as note 51 of SR-NYSE-2018-52 gives it."""

from typing import Final

from exchange.book.market import Market
from exchange.book.order import Order, Placement
from exchange.orders.base import NO_REPRICE, Modifier, OrderType
from exchange.orders.displayed.pricing import place_displayed


class NonRoutable(OrderType):
    """Trades up to the away PBO, then keeps a tick behind it until its limit is clear of it."""

    def place(self, order: Order, market: Market) -> Placement:
        return place_displayed(order, order.limit, market, True)


NON_ROUTABLE: Final = NonRoutable(
    name="non_routable",
    title="a Non-Routable Limit Order",
    rule="7.31(e)(1)",
    modifiers=(*NO_REPRICE, Modifier.RESERVE, Modifier.YIELDING, Modifier.NON_DISPLAY_REMOVE),
)
