"""What a firm asks for when it enters an order."""

from enum import IntEnum, StrEnum
from typing import Final

from msgspec import Struct

BUY: Final = 1
SELL: Final = -1


class Side(StrEnum):
    BUY = "buy"
    SELL = "sell"
    SHORT = "short"
    SHORT_EXEMPT = "short_exempt"


SIGNS: Final = {Side.BUY: BUY, Side.SELL: SELL, Side.SHORT: SELL, Side.SHORT_EXEMPT: SELL}


class Role(StrEnum):
    MEMBER = "member"
    FLOOR_BROKER = "floor_broker"
    DMM = "dmm"
    INSTITUTIONAL_BROKER = "institutional_broker"
    RETAIL = "retail"
    DROP_COPY = "drop_copy"


class Phase(IntEnum):
    """The parts of a day, in order. Early, Core and Late are the sessions of Rule 7.34."""

    OVERNIGHT = 0
    PRE_OPEN = 1
    EARLY = 2
    CORE = 3
    LATE = 4
    CLOSED = 5


Sessions = tuple[Phase, Phase]
"""The first and the last of some consecutive trading sessions."""


class Terms(Struct, frozen=True, array_like=True, gc=False):
    order_type: str
    """A key of the venue's table of order types."""
    side: Side
    quantity: int
    limit: int
    sessions: Sessions | None = None
    """None asks for the present session through Core, or for Late while in Late."""
