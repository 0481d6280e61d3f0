"""Rule 7.31(f): the orders that spend all or part of the day at the listing market."""

from typing import Final

from exchange.book.order import Order
from exchange.causes import Cause, Reason
from exchange.terms import Mark, Primary

ONLY: Final = Cause(Reason.OK, "7.31(f)(1)", "it is for the listing market only")
UNTIL_945: Final = Cause(Reason.OK, "7.31(f)(2)", "it is at the listing market until 9:45")
AFTER_355: Final = Cause(Reason.OK, "7.31(f)(3)", "it is at the listing market from 15:55")
AUCTION_ONLY: Final = Cause(Reason.OK, "7.31(c)", "the listing market holds the auction")
ONLY_AT_LISTING: Final = (Primary.ONLY, Primary.ONLY_ROUTABLE)


def why_at_listing(order: Order, mark: Mark) -> Cause | None:
    """None while it belongs on our own book."""
    primary = order.modifiers.primary
    if primary in ONLY_AT_LISTING:
        return ONLY
    if mark < Mark.QUARTER_TO_TEN and primary in (Primary.UNTIL_945, Primary.UNTIL_945_AFTER_355):
        return UNTIL_945
    if mark >= Mark.LAST_FIVE_MINUTES and primary in (
        Primary.AFTER_355,
        Primary.UNTIL_945_AFTER_355,
    ):
        return AFTER_355
    return None
