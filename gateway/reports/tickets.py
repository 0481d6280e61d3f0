"""The gateway's record of an order, and the reports made from it.

Journals store tickets by position: add fields only at the end, with a default.
"""

from __future__ import annotations

from typing import Final

from msgspec import Struct

from exchange.causes import Cause
from exchange.events import Arrival, Filled, Prevented
from gateway.dialects.message import Fields

# ExecType (150) and OrdStatus (39)
NEW: Final = "0"
PARTIALLY_FILLED: Final = "1"
FILLED: Final = "2"
DONE_FOR_DAY: Final = "3"
CANCELLED: Final = "4"
REPLACED: Final = "5"
PENDING_CANCEL: Final = "6"
REJECTED: Final = "8"
PREVENTED: Final = "C"
PENDING_REPLACE: Final = "E"
PENDING_MODIFY: Final = "M"

ORIGINAL: Final = "20=0\x01"
"""The ExecTransType of a report that amends no other."""


class Echo(Struct, array_like=True, gc=False):
    """The fields of a request that its reports repeat, encoded once for one recipient."""

    header: str
    body: str


class Change(Struct, array_like=True, gc=False):
    """A cancel or a replace that awaits its answer."""

    kind: str
    fields: Fields
    quantity: int = 0
    announced: bool = False
    """Whether the firm has been told that it is pending."""


class Ticket(Struct, array_like=True, gc=False):
    cl_ord_id: str
    symbol: str
    side: str
    time_in_force: str
    echoes: tuple[Echo, ...]
    """For the firm, then for each of its drop copies."""
    quantity: int = 0
    order_id: int = 0
    filled: int = 0
    voided: int = 0
    """Of `filled`, the shares since busted. They leave CumQty, but do not trade again.

    So an order that has any can no longer be Filled: it ends as Cancelled.
    """
    notional: int = 0
    ended: str = ""
    """Its last OrdStatus, once it is no longer open."""
    change: Change | None = None
    parties: tuple[str | None, str | None] = (None, None)
    """A Pillar order's SenderSubID and DeliverToCompID."""

    @property
    def status(self) -> str:
        """As FIX 4.2 ranks them: a pending change comes before a partial fill."""
        if self.ended:
            return self.ended
        if self.change is not None and self.change.announced:
            return PENDING_CANCEL if self.change.kind == "F" else PENDING_REPLACE
        return PARTIALLY_FILLED if self.filled > self.voided else NEW


class Report(Struct, gc=False):
    ticket: Ticket
    exec_type: str
    exec_id: int
    time: int
    cl_ord_id: str
    orig_cl_ord_id: str = ""
    cause: Cause | None = None
    """Only for what the firm did not ask for."""
    fill: Filled | None = None
    arrival: Arrival | None = None
    prevented: Prevented | None = None
    transaction: str = ORIGINAL
    """ExecTransType and, for a bust or a correction, the ExecRefID."""
