"""Rule 7.31(a)(1): the Market Order."""

from typing import Final

from exchange.book.market import Market
from exchange.book.order import MARKET_ORDERS, Order, Placement
from exchange.causes import Cause, Reason
from exchange.orders.base import OrderType
from exchange.orders.price_protection import trading_collar
from exchange.prices import NO_PRICE, least_aggressive, one_tick_behind
from exchange.terms import BUY, SELL, Role

NO_MARKET: Final = Cause(Reason.NO_MARKET, "7.31(a)(1)", "there is no quote on the other side")
AT_NBBO: Final = Cause(Reason.OK, "7.31(a)(1)(A)", "it waits undisplayed at the NBBO")
COLLARED: Final = Cause(Reason.OK, "7.31(a)(1)(B)", "it waits a tick inside the Trading Collar")


def nbbo_and_collars(market: Market) -> tuple[int, ...]:
    """Counts every away update too, since more size at the same price is a chance to route."""
    updates = market.away[BUY].updates + market.away[SELL].updates
    return market.national(BUY), market.national(SELL), market.last_sale, updates


class MarketOrder(OrderType):
    """Takes the NBO, one price at a time, and never at or beyond the Trading Collar."""

    def refusal(self, order: Order, market: Market) -> Cause | None:
        return None if market.national(-order.sign) else NO_MARKET

    def reach(self, order: Order, market: Market) -> int:
        placement = self.place(order, market)
        return placement.working if isinstance(placement, Placement) else NO_PRICE

    def place(self, order: Order, market: Market) -> Placement | Cause:
        sign = order.sign
        price = market.national(-sign)
        if not price:
            return NO_MARKET
        if order.working:
            price = _while_held(sign, price, market)
        cause = AT_NBBO
        collar = trading_collar(sign, market)
        if collar and sign * (price - collar) >= 0:
            price, cause = one_tick_behind(sign, collar), COLLARED
        return Placement(price, NO_PRICE, MARKET_ORDERS, cause, nbbo_and_collars)


def _while_held(sign: int, contra: int, market: Market) -> int:
    """In a locked or crossed NBBO a held buy works at the NBB.

    Assumed: not above the PBO when only a manual quote crosses, as that would trade through.
    """
    same_side = market.national(sign)
    if not same_side or sign * (same_side - contra) < 0:
        return contra
    protected, protected_contra = market.protected(sign), market.protected(-sign)
    if protected and protected_contra and sign * (protected - protected_contra) > 0:
        return same_side
    return least_aggressive(sign, same_side, protected_contra)


MARKET: Final = MarketOrder(
    "market",
    "Market Order",
    "7.31(a)(1)",
    routable=True,
    has_limit=False,
    core_only=True,
    works_at_nbbo=True,
    priority=MARKET_ORDERS,
    barred=(Role.DMM,),
)
