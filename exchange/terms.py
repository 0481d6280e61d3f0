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


class Mark(IntEnum):
    """The times inside Core at which a rule changes. The last two move with an early close."""

    NONE = 0
    QUARTER_TO_TEN = 1
    LAST_FIVE_MINUTES = 2
    LAST_TEN_SECONDS = 3


class SelfTrade(StrEnum):
    """Rule 7.31(i)(2): which order gives way."""

    NEWEST = "newest"
    OLDEST = "oldest"
    BOTH = "both"
    DECREMENT = "decrement"


class Primary(StrEnum):
    """Rule 7.31(f): when an order is at the listing market instead of here."""

    ONLY = "only"
    ONLY_ROUTABLE = "only_routable"
    UNTIL_945 = "until_945"
    AFTER_355 = "after_355"
    UNTIL_945_AFTER_355 = "until_945_after_355"


class Modifiers(Struct, frozen=True, array_like=True, gc=False):
    display_size: int = 0
    """Makes it a Reserve Order."""
    min_size: int = 0
    min_each: bool = False
    """Whether each contra order must meet `min_size`, or all of them together."""
    self_trade: SelfTrade | None = None
    mpid: str = ""
    desk: str | None = None
    """With `mpid`, whose orders count as its own. None takes in every desk."""
    yielding: bool = False
    non_display_remove: bool = False
    proactive: bool = False
    offset: int = 0
    primary: Primary | None = None


NO_MODIFIERS: Final = Modifiers()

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
    modifiers: Modifiers | None = None
