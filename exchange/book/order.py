"""An open order, and where it stands in the book."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING, Final

from msgspec import Struct

from exchange.causes import Cause
from exchange.commands import CancelOrder, ReplaceOrder
from exchange.prices import NO_PRICE
from exchange.terms import SIGNS, Role, Sessions, Terms

if TYPE_CHECKING:
    from exchange.book.market import Market
    from exchange.orders.base import OrderType

# The priority categories of Rule 7.36(e).
MARKET_ORDERS: Final = 1
DISPLAYED: Final = 2
UNDISPLAYED: Final = 3

Reference = Callable[["Market"], tuple[int, ...]]
"""Reads the prices that an order follows. The order is priced again when they change."""


class Placement(Struct, frozen=True, gc=False):
    """An order type's answer to: at what prices, in which category, and why."""

    working: int
    display: int
    priority: int
    cause: Cause
    follows: Reference | None = None


class Order:
    """Its open shares are on the book, at Away Markets, or waiting for a session or a change."""

    __slots__ = (
        "cl_ord_id",
        "display",
        "ending",
        "filled",
        "follows",
        "id",
        "kind",
        "limit",
        "owner",
        "priced_by",
        "priority",
        "request",
        "resting",
        "role",
        "routed",
        "sessions",
        "sign",
        "terms",
        "working",
        "working_time",
    )

    def __init__(
        self,
        owner: str,
        cl_ord_id: str,
        role: Role,
        terms: Terms,
        kind: OrderType,
        sessions: Sessions,
    ) -> None:
        self.id = 0
        self.owner = owner
        self.cl_ord_id = cl_ord_id
        self.role = role
        self.terms = terms
        self.kind = kind
        self.sessions = sessions
        self.sign = SIGNS[terms.side]
        self.limit = terms.limit

        self.filled = 0
        self.resting = 0
        self.routed = 0

        self.working = NO_PRICE
        self.display = NO_PRICE
        self.priority = kind.priority
        self.working_time = 0
        self.priced_by: Cause | None = None
        self.follows: Reference | None = None

        # Both wait for routed shares: the firm's request, and why the order is being cancelled.
        self.request: CancelOrder | ReplaceOrder | None = None
        self.ending: Cause | None = None

    @property
    def leaves(self) -> int:
        return self.terms.quantity - self.filled
