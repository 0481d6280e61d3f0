"""What journals store of order entry, by position: add fields only at the end, with a default."""

from msgspec import Struct

from exchange.causes import Cause


class Refusal(Struct, array_like=True, gc=False):
    """A request that the gateway turned down, and so no core saw."""

    time: int
    owner: str
    kind: str
    """Its MsgType."""
    symbol: str
    cl_ord_id: str
    """The order's: for a cancel or a replace, its OrigClOrdID."""
    request_id: str
    cause: Cause
