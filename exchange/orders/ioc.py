"""Rule 7.31(b)(2): the Limit IOC Order, and its routable form."""

from typing import Final

from exchange.book.market import Market
from exchange.book.order import Order
from exchange.causes import Cause, Reason
from exchange.orders.base import Modifier, OrderType

REMAINDER: Final = Cause(Reason.IOC_REMAINDER, "7.31(b)(2)", "no more could trade on arrival")


class ImmediateOrCancel(OrderType):
    def place(self, order: Order, market: Market) -> Cause:
        return REMAINDER


LIMIT_IOC: Final = ImmediateOrCancel(
    name="limit_ioc",
    title="a Limit IOC Order",
    rule="7.31(b)(2)",
    modifiers=(Modifier.MIN_SIZE, Modifier.PRIMARY_ONLY),
    immediate=True,
)
ROUTABLE_IOC: Final = ImmediateOrCancel(
    name="routable_ioc",
    title="a Routable IOC Order",
    rule="7.31(b)(2)",
    immediate=True,
    routable=True,
)
