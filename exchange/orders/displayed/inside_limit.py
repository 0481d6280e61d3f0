"""Rule 7.31(a)(3): the Inside Limit Order."""

from typing import Final

from exchange.book.market import Market
from exchange.book.order import UNDISPLAYED, Order, Placement
from exchange.causes import Cause, Reason
from exchange.orders.base import EVERYONE, NO_REPRICE, Modifier, OrderType
from exchange.orders.displayed.pricing import place_displayed
from exchange.orders.ioc import REMAINDER
from exchange.orders.references import nbbo_and_collars
from exchange.prices import NO_PRICE, least_aggressive, reaches
from exchange.terms import Role

AT_NBBO: Final = Cause(Reason.OK, "7.31(a)(3)", "it waits until the best price is used up")


class InsideLimit(OrderType):
    """Takes the NBO one price at a time, and is displayed once its limit is clear of it."""

    def reach(self, order: Order, market: Market) -> int:
        return least_aggressive(order.sign, order.limit, market.national(-order.sign))

    def place(self, order: Order, market: Market) -> Placement | Cause:
        if self.immediate:
            return REMAINDER
        contra = market.national(-order.sign)
        if not order.display and reaches(order.sign, order.limit, contra):
            return Placement(contra, NO_PRICE, UNDISPLAYED, AT_NBBO, nbbo_and_collars)
        return place_displayed(order, order.limit, market, False)


INSIDE_LIMIT: Final = InsideLimit(
    name="inside_limit",
    title="an Inside Limit Order",
    rule="7.31(a)(3)",
    roles=EVERYONE - {Role.DMM},
    modifiers=(*NO_REPRICE, Modifier.RESERVE, Modifier.PROACTIVE, Modifier.PRIMARY_BY_TIME),
    routable=True,
    works_at_nbbo=True,
    moving_reach=True,
)
INSIDE_LIMIT_IOC: Final = InsideLimit(
    name="inside_limit_ioc",
    title="an Inside Limit Order that is Routable IOC",
    rule="7.31(a)(3)",
    roles=EVERYONE - {Role.DMM},
    routable=True,
    immediate=True,
    works_at_nbbo=True,
    moving_reach=True,
)
