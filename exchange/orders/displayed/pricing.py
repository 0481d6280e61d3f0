"""Where a displayed order rests when its limit meets an Away Market's protected quote."""

from typing import Final

from exchange.book.market import Market
from exchange.book.order import DISPLAYED, UNDISPLAYED, Order, Placement
from exchange.causes import Cause, Reason
from exchange.orders.references import away_quotes, protected_quotes
from exchange.prices import lead, least_aggressive, one_tick_behind, reaches

AT_LIMIT: Final = Cause(Reason.OK, "7.31(a)(2)", "it works and is displayed at its limit")
KEPT_BEHIND: Final = Cause(Reason.OK, "7.31(e)(1)", "its limit locks or crosses an away quote")
STEPPED_BACK: Final = Cause(
    Reason.OK, "7.31(a)(2)(C)", "it would be a new best price that locks or crosses an away quote"
)
ODD_LOT: Final = Cause(Reason.OK, "7.38(b)(1)(B)", "an odd lot is not priced through the PBBO")
ODD_LOT_LOCKED: Final = Cause(
    Reason.OK, "7.38(b)(1)(C)", "an odd lot waits at its own side of a locked or crossed PBBO"
)


def place_displayed(order: Order, limit: int, market: Market, keeps_behind: bool) -> Placement:
    """`keeps_behind` is for an order whose instruction forbids display at the away price."""
    sign = order.sign
    away = market.away[-sign].protected
    if (
        order.priced_by is not None
        and order.priced_by == ODD_LOT_LOCKED
        and _stays_frozen(order, limit, market)
    ):
        return Placement(order.working, order.display, DISPLAYED, ODD_LOT_LOCKED, protected_quotes)
    if away and lead(sign, limit, away) >= 0:
        if order.priced_by == STEPPED_BACK:
            return _follow(order, limit, market, STEPPED_BACK)
        if order.resting < market.round_lot and limit != away:
            return place_odd_lot(order, limit, market, keeps_behind)
        if keeps_behind:
            return _follow(order, limit, market, KEPT_BEHIND)
    return Placement(limit, limit, DISPLAYED, AT_LIMIT)


def behind(sign: int, away: int, cause: Cause) -> Placement:
    """Working at the away price and displayed a tick behind it. The category is assumed."""
    return Placement(away, one_tick_behind(sign, away), UNDISPLAYED, cause, away_quotes)


def place_odd_lot(order: Order, limit: int, market: Market, keeps_behind: bool) -> Placement:
    """Rule 7.38(b)(1), for an odd lot whose limit is above the PBO."""
    sign = order.sign
    away, same_side = market.away[-sign].protected, market.protected(sign)
    if reaches(sign, same_side, away):
        price = least_aggressive(sign, limit, same_side)
        return Placement(price, price, DISPLAYED, ODD_LOT_LOCKED, protected_quotes)
    if keeps_behind:
        return Placement(away, one_tick_behind(sign, away), UNDISPLAYED, ODD_LOT, protected_quotes)
    return Placement(away, away, DISPLAYED, ODD_LOT, protected_quotes)


def _follow(order: Order, limit: int, market: Market, cause: Cause) -> Placement:
    """Rule 7.31(e)(1): it follows a PBO that rises, but holds its display against one that falls.

    An odd lot is no protected quote, so it cannot hold a price above the PBO (Rule 7.38(b)).
    """
    sign, display = order.sign, order.display
    away = market.away[-sign].protected
    overrun = reaches(sign, display, away) and reaches(sign, limit, display)
    if overrun and (display == away or order.resting >= market.round_lot):
        return Placement(display, display, DISPLAYED, cause, away_quotes)
    return behind(sign, away, cause)


def _stays_frozen(order: Order, limit: int, market: Market) -> bool:
    """Rule 7.38(b)(1)(C): no new price until the PBBO unlocks or uncrosses.

    Assumed: it does move if a lock forms below it, where a fill would be a trade-through.
    """
    sign = order.sign
    if order.resting >= market.round_lot or not reaches(sign, limit, order.working):
        return False
    contra = market.protected(-sign)
    if market.protected(sign) == contra:
        return reaches(sign, contra, order.working)
    return market.is_locked()
