"""Rule 7.31(a)(2): the Limit Order."""

from typing import Final

from exchange.book.market import Market
from exchange.book.order import Order, Placement
from exchange.orders.base import OrderType
from exchange.orders.display import place_displayed


class Limit(OrderType):
    """Trades and routes up to its limit, then is displayed there."""

    def place(self, order: Order, market: Market) -> Placement:
        return place_displayed(order, market, False)


LIMIT: Final = Limit("limit", "Limit Order", "7.31(a)(2)", routable=True)
