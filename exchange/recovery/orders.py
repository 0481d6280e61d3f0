"""An open order, to its record and back."""

from collections.abc import Iterable, Mapping
from typing import Any, Final, TypeVar

from exchange.book.order import Entry, Order, Reference
from exchange.orders import references
from exchange.orders.base import OrderType
from exchange.orders.undisplayed.market import SHORT_MARKET
from exchange.recovery.records import SavedEntry, SavedOrder

T = TypeVar("T")

REFERENCES: Final[dict[str, Reference]] = {
    "away_quotes": references.away_quotes,
    "protected_quotes": references.protected_quotes,
    "peg_quotes": references.peg_quotes,
    "displayed_prices": references.displayed_prices,
    "last_sale": references.last_sale,
    "nbbo_and_collars": references.nbbo_and_collars,
}
"""Under the names that journals know them by."""
REFERENCE_NAMES: Final = {reference: name for name, reference in REFERENCES.items()}


def save_order(order: Order) -> SavedOrder:
    return SavedOrder(
        order.id,
        order.owner,
        order.cl_ord_id,
        order.role,
        order.participant,
        order.terms,
        order.sessions,
        order.kind is SHORT_MARKET,
        order.limit,
        order.restraint,
        order.filled,
        order.routed,
        order.working,
        order.display,
        order.priority,
        order.working_time,
        order.priced_at,
        [SavedEntry(e.shares, e.time, e.is_reserve, e.slice_id) for e in order.entries],
        order.short_display,
        order.priced_by,
        "" if order.follows is None else REFERENCE_NAMES[order.follows],
        order.request,
        order.ending,
    )


def load_orders(records: Iterable[SavedOrder], kinds: Mapping[str, OrderType]) -> dict[int, Order]:
    """By id. They are in no queue yet. Equal values are shared, as they were before."""
    values: dict[Any, Any] = {}

    def shared(value: T) -> T:
        return values.setdefault(value, value)  # type: ignore[no-any-return]

    orders = {}
    for saved in records:
        kind = SHORT_MARKET if saved.converted else kinds[saved.terms.order_type]
        sender = shared(saved.owner), saved.cl_ord_id, saved.role, shared(saved.participant)
        order = orders[saved.id] = Order(*sender, shared(saved.terms), kind, shared(saved.sessions))
        order.id, order.filled, order.routed = saved.id, saved.filled, saved.routed
        order.limit, order.restraint = saved.limit, shared(saved.restraint)
        order.working, order.display, order.priority = saved.working, saved.display, saved.priority
        order.working_time, order.priced_at = saved.working_time, saved.priced_at
        order.entries = tuple(
            [Entry(order, e.shares, e.time, e.is_reserve, e.slice_id) for e in saved.entries]
        )
        order.resting = sum(entry.shares for entry in saved.entries)
        order.short_display, order.priced_by = saved.short_display, shared(saved.priced_by)
        order.follows = REFERENCES[saved.follows] if saved.follows else None
        order.request, order.ending = saved.request, saved.ending
    return orders
