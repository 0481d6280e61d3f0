"""How far from the market an order may be priced or may trade."""

from typing import Final

from exchange.book.market import Market
from exchange.book.order import Order
from exchange.causes import Cause, Reason
from exchange.prices import CENT, DOLLAR, NO_PRICE, format_price, lead, round_down

_LEAST_DISTANCE: Final = 15 * CENT


def _boundary(sign: int, reference: int) -> int:
    """The greater of $0.15 and a percentage beyond `reference`, rounded down to the tick.

    The percentages and the rounding are assumed.
    """
    percent = 10 if reference <= 25 * DOLLAR else 5 if reference <= 50 * DOLLAR else 3
    distance = max(_LEAST_DISTANCE, reference * percent // 100)
    return round_down(max(NO_PRICE, reference + sign * distance))


def trading_collar(sign: int, market: Market) -> int:
    """Rule 7.31(a)(1)(B)(i): measured from the consolidated last sale, or else the last close.

    A halt clears the collars until the next sale (assumed).
    """
    if not market.has_collars:
        return NO_PRICE
    return _boundary(sign, market.last_sale or market.prev_close)


def price_protection(order: Order, market: Market) -> Cause | None:
    """Rule 7.31(a)(2)(B): a buy priced at or above the boundary over the NBO is refused.

    Assumed: in a crossed NBBO our own best offer stands in, and with no offer there is no check.
    """
    sign = order.sign
    own, away = market.book[-sign].display.price, market.away[-sign].national
    limit = order.terms.limit
    if not ((own and lead(sign, limit, own) > 0) or (away and lead(sign, limit, away) > 0)):
        return None
    reference = market.national(-sign)
    same_side = market.national(sign)
    if same_side and lead(sign, same_side, reference) > 0:
        reference = market.book[-sign].display.price
    boundary = _boundary(sign, reference) if reference else NO_PRICE
    if not boundary or lead(sign, limit, boundary) < 0:
        return None
    return Cause(
        Reason.PRICE_TOO_FAR_OUTSIDE,
        "7.31(a)(2)(B)",
        f"the limit {format_price(limit)} is at or beyond {format_price(boundary)}, "
        f"too far through the quote of {format_price(reference)}",
    )
