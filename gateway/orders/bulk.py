"""Which orders a bulk cancel, or a cancel on disconnect, takes."""

from typing import Final, NamedTuple

from exchange.causes import Cause, Reason
from gateway.accounts import CancelOnDisconnect

BULK_CANCEL: Final = Cause(Reason.BULK_CANCEL, "", "the firm asked for a bulk cancel")
DISCONNECTED: Final = Cause(
    Reason.CANCELLED_BY_EXCHANGE, "", "the session asked for cancel on disconnect"
)

# Sets of TimeInForce values. IOC is in none: it ends by itself.
_DAY: Final = frozenset("0")
_OPENING: Final = frozenset("2")
_CLOSING: Final = frozenset("7")
_NONE: Final = frozenset[str]()


class BulkCode(NamedTuple):
    takes: frozenset[str]
    whole_mpid: bool = True
    """Every session of the MPID, or only the sender's."""
    blocks: bool | None = None
    """Whether the MPID may enter orders afterwards changes only if this is set."""


# By the code in tag 37. The simulator has no Directed Orders, so 12 finds nothing.
BULK_CODES: Final = {
    "1": BulkCode(_DAY, whole_mpid=False),
    "2": BulkCode(_DAY | _OPENING | _CLOSING, whole_mpid=False),
    "3": BulkCode(_DAY | _OPENING, whole_mpid=False),
    "4": BulkCode(_DAY | _OPENING),
    "5": BulkCode(_DAY),
    "7": BulkCode(_OPENING | _CLOSING),
    "8": BulkCode(_DAY),
    "9": BulkCode(_DAY, blocks=True),
    "10": BulkCode(_NONE, blocks=True),
    "11": BulkCode(_NONE, blocks=False),
    "12": BulkCode(_NONE),
}

ON_DISCONNECT: Final = {
    CancelOnDisconnect.OFF: _NONE,
    CancelOnDisconnect.DAY: _DAY,
    CancelOnDisconnect.ALL: _DAY | _OPENING | _CLOSING,
}
