"""Rule 7.31(i)(3): the Minimum Trade Size of an order that rests. Its terms are assumed."""

from typing import Final

from exchange.book.market import Market
from exchange.book.order import Order
from exchange.causes import Cause, Reason
from exchange.matching.ledger import Ledger

BELOW_MINIMUM: Final = Cause(
    Reason.INVALID_MIN_QTY, "7.31(i)(3)", "what is left is under its Minimum Trade Size"
)


def is_boxed_in(order: Order, price: int, meeting: Order, market: Market) -> bool:
    """A resting buy may not trade at or above a displayed offer, nor above an undisplayed one.

    Those are offers that did not meet its minimum, and they would be traded ahead of or through.
    """
    return any(
        entry.order is not meeting
        and not entry.order.kind.passive
        and (entry.order.working != price or entry.display == price)
        for entry in market.book[-order.sign].entries_to(price)
    )


def cancel_if_below_minimum(order: Order, ledger: Ledger) -> None:
    if 0 < order.leaves < order.modifiers.min_size and ledger.is_open(order):
        ledger.cancel(order, BELOW_MINIMUM)
