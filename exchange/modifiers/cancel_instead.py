"""The instruction to cancel an order rather than reprice it. Its terms are assumed."""

from typing import Final

from exchange.book.market import Market
from exchange.book.order import Order, Placement
from exchange.causes import Cause, Reason
from exchange.terms import CancelInstead

AT_BAND: Final = Cause(Reason.LULD_CANCEL, "7.11(a)(5)", "its limit is beyond the Price Band")
SHORT: Final = Cause(Reason.NO_PRICE_SLIDE, "7.16(f)(5)", "it would go to the Permitted Price")
AWAY_FROM_LIMIT: Final = Cause(Reason.MARKETABLE_PRICE, "7.31", "it cannot rest at its limit")


def vet(order: Order, placement: Placement, market: Market) -> Placement | Cause:
    own, band = order.terms.limit, market.bands[order.sign]
    if band and order.sign * (own - band) > 0:
        return AT_BAND
    at_limit = placement.working == own and placement.display in (0, own)
    if at_limit or order.modifiers.cancel_instead is CancelInstead.AT_BAND:
        return placement
    return AWAY_FROM_LIMIT if order.restraint is None else SHORT
