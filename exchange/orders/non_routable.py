"""Rule 7.31(e)(1): the Non-Routable Limit Order, as note 51 of SR-NYSE-2018-52 gives it."""

from typing import Final

from exchange.book.market import Market
from exchange.book.order import Order, Placement
from exchange.orders.base import OrderType
from exchange.orders.display import place_displayed


class NonRoutable(OrderType):
    """Trades up to the away PBO, then keeps a tick behind it until its limit is clear of it."""

    def place(self, order: Order, market: Market) -> Placement:
        return place_displayed(order, market, True)


NON_ROUTABLE: Final = NonRoutable("non_routable", "Non-Routable Limit Order", "7.31(e)(1)")
