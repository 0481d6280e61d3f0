"""Rule 7.31(i)(5)(A) and (B): what an Aggressing Yielding Order owes the orders on its own side.

It matters only while the book is locked, as no such order rests at a marketable price otherwise.
"""

from exchange.book.market import Market
from exchange.book.order import Order
from exchange.causes import Cause
from exchange.matching.bars import LEFT_TO_YIELDING
from exchange.prices import reaches


def orders_ahead(yielding: Order, price: int, market: Market) -> list[Order]:
    """(A): those at `price` or better, but for any with a lower limit, which it trades ahead of."""
    sign = yielding.sign
    return [
        order
        for order in market.book[sign].orders_to(price)
        if not (order.modifiers.yielding or order.kind.passive)
        and (not order.limit or reaches(sign, order.limit, yielding.limit))
    ]


def is_conditional_mpl(order: Order) -> bool:
    """(B)(i): an MPL-ALO or an MPL with an MTS, which an order ahead is not triggered to take."""
    return bool(order.modifiers.min_size) or (order.kind.adds_only and not order.display)


def why_untriggered(contra: Order) -> Cause | None:
    return LEFT_TO_YIELDING if is_conditional_mpl(contra) else None


def must_wait(yielding: Order, contra: Order, market: Market) -> bool:
    """(B)(i): then neither trades. (B)(ii): an ALO ahead, or an unmet minimum, cedes priority."""
    return is_conditional_mpl(contra) and any(
        not order.kind.adds_only and order.modifiers.min_size <= contra.resting
        for order in orders_ahead(yielding, contra.working, market)
    )
