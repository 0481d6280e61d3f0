"""Rule 7.31(a)(1): the Market Order."""

from typing import Final

from exchange.book.market import Market
from exchange.book.order import DISPLAYED, MARKET_ORDERS, Order, Placement
from exchange.causes import Cause, Reason
from exchange.orders.base import CORE_ONLY, EVERYONE, Modifier, OrderType
from exchange.orders.price_protection import trading_collar
from exchange.orders.references import nbbo_and_collars
from exchange.prices import NO_PRICE, least_aggressive, one_tick_behind, reaches
from exchange.terms import SELL, Role

NO_MARKET: Final = Cause(Reason.NO_MARKET, "7.31(a)(1)", "there is no quote on the other side")
AT_NBBO: Final = Cause(Reason.OK, "7.31(a)(1)(A)", "it waits undisplayed at the NBBO")
COLLARED: Final = Cause(Reason.OK, "7.31(a)(1)(B)", "it waits a tick inside the Trading Collar")
OUTSIDE_BANDS: Final = Cause(
    Reason.LULD_CANCEL, "7.11(a)(5)(A)", "it cannot trade or route within the Price Bands"
)
SHORT: Final = Cause(Reason.OK, "7.16(f)(5)(C)", "a short Market Order is displayed above the NBB")
SHORT_UNDER_BAND: Final = Cause(
    Reason.LULD_CANCEL, "7.16(f)(5)(C)", "the Permitted Price is under the lower Price Band"
)


class MarketOrder(OrderType):
    """Takes the NBO, one price at a time, and never at or beyond the Trading Collar."""

    def refusal(self, order: Order, market: Market) -> Cause | None:
        return None if market.national(-order.sign) else NO_MARKET

    def reach(self, order: Order, market: Market) -> int:
        return self.working_price(order, market)

    def place(self, order: Order, market: Market) -> Placement | Cause:
        sign = order.sign
        price = market.national(-sign)
        if not price:
            return NO_MARKET
        if (band := market.bands[sign]) and sign * (price - band) > 0:
            return OUTSIDE_BANDS
        if order.working:
            price = _while_held(sign, price, market)
        cause = AT_NBBO
        collar = trading_collar(sign, market)
        if reaches(sign, price, collar):
            price, cause = one_tick_behind(sign, collar), COLLARED
        return Placement(price, NO_PRICE, MARKET_ORDERS, cause)


class ShortMarketOrder(MarketOrder):
    """Rule 7.16(f)(5)(C): what a short Market Order is for as long as a Short Sale Period lasts."""

    def place(self, order: Order, market: Market) -> Placement | Cause:
        permitted, collar = market.permitted_price(), trading_collar(SELL, market)
        if not permitted:
            return NO_MARKET
        if permitted < market.bands[SELL]:
            return SHORT_UNDER_BAND
        price = max(permitted, one_tick_behind(SELL, collar) if collar else NO_PRICE)
        return Placement(price, price, DISPLAYED, SHORT)


def _while_held(sign: int, contra: int, market: Market) -> int:
    """In a locked or crossed NBBO a held buy works at the NBB.

    Assumed: not above the PBO when only a manual quote crosses, as that would trade through.
    """
    same_side = market.national(sign)
    if not reaches(sign, same_side, contra):
        return contra
    protected, protected_contra = market.protected(sign), market.protected(-sign)
    if reaches(sign, protected, protected_contra) and protected != protected_contra:
        return same_side
    return least_aggressive(sign, same_side, protected_contra)


MARKET: Final = MarketOrder(
    name="market",
    title="a Market Order",
    rule="7.31(a)(1)",
    roles=EVERYONE - {Role.DMM},
    modifiers=(Modifier.PRIMARY_ONLY,),
    has_limit=False,
    sessions=CORE_ONLY,
    routable=True,
    works_at_nbbo=True,
    moving_reach=True,
    priority=MARKET_ORDERS,
    reference=nbbo_and_collars,
)
SHORT_MARKET: Final = ShortMarketOrder(
    name="market",
    title="a Market Order",
    rule="7.16(f)(5)(C)",
    has_limit=False,
    reference=nbbo_and_collars,
)
