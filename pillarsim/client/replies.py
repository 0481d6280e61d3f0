"""What the control API answers. The simulator makes these, and its OpenAPI description shows them.

Keys that a later release adds are passed over. So may its new words be: they are not Literals.
"""

from datetime import datetime
from decimal import Decimal
from typing import Annotated, Literal

from msgspec import Meta, Struct

Phase = Annotated[str, Meta(description="overnight, pre_open, early, core, late or closed")]
Complete = Annotated[bool, Meta(description="False once the oldest messages have been forgotten")]


class Refusal(Struct, frozen=True):
    error: Annotated[str, Meta(description="The cause, and how to mend it")]


class Health(Struct, frozen=True):
    fix: str
    publisher: Annotated[str, Meta(description="up, down, or off where no feed is set")]
    publisher_pid: int | None
    publisher_restarts: int


class Unhealthy(Health, frozen=True):
    error: str


class Clock(Struct, frozen=True):
    time: datetime
    phase: Phase
    speed: Annotated[float, Meta(description="0 stands still, and 1 is real time")]


class Channel(Struct, frozen=True):
    a: str
    b: str | None
    retransmission: str | None
    refresh: str | None
    product_id: int
    channel_id: int


class Feeds(Struct, frozen=True):
    feeds: dict[str, str]
    interface: str
    channels: dict[str, Channel]
    request_server: str | None


class Best(Struct, frozen=True):
    bid: Decimal | None
    ask: Decimal | None


class Quote(Struct, frozen=True):
    bid: Decimal | None
    bid_size: int
    ask: Decimal | None
    ask_size: int


class AwayQuote(Quote, frozen=True):
    manual: Annotated[bool, Meta(description="It counts in the NBBO, but is not protected")]


class Range(Struct, frozen=True):
    lower: Decimal | None
    upper: Decimal | None


class Bands(Range, frozen=True):
    reference: Decimal | None


class Auction(Struct, frozen=True):
    """What the next auction would do now. An imbalance is positive to buy, negative to sell."""

    type: Annotated[str, Meta(description="opening, reopening or closing")]
    reference: Decimal | None
    collars: Range
    price: Decimal | None
    paired: int
    imbalance: int
    market_imbalance: Annotated[int, Meta(description="Of the imbalance, shares with no limit")]
    regulatory_imbalance: Annotated[int, Meta(description="As published at the cut-off, or 0")]


class OpenOrder(Struct, frozen=True):
    order_id: str
    comp_id: str
    cl_ord_id: str
    type: str
    side: str
    quantity: int
    limit: Decimal | None
    leaves: int
    resting: Annotated[int, Meta(description="Of the leaves, those on the book")]
    routed: Annotated[int, Meta(description="Of the leaves, those at Away Markets")]
    working_price: Decimal | None
    display_price: Annotated[Decimal | None, Meta(description="Null if it is not displayed")]
    priority: Annotated[int, Meta(description="Its category under Rule 7.36(e)")]


class Summary(Struct, frozen=True):
    symbol: str
    index: Annotated[int, Meta(description="Its SymbolIndex on the feeds")]
    listing: str
    state: Annotated[
        str, Meta(description="closed, pre_open, trading, limit_state, paused or halted")
    ]
    halt: Annotated[str | None, Meta(description="regulatory, pause, level_1 to level_3, or fault")]
    short_sale_period: bool
    phase: Phase
    round_lot: int
    price_scale: Annotated[int, Meta(description="Its PriceScaleCode on the feeds")]
    prev_close: Decimal | None
    official_open: Annotated[
        Decimal | None, Meta(description="The price of today's first auction that traded")
    ]
    official_close: Annotated[Decimal | None, Meta(description="Null until Core ends")]
    last_sale: Annotated[Decimal | None, Meta(description="Today's consolidated last sale")]
    bbo: Quote


class Symbol(Summary, frozen=True):
    pbbo: Best
    nbbo: Best
    collars: Annotated[Range, Meta(description="The Trading Collars")]
    bands: Annotated[Bands | None, Meta(description="The Price Bands, while there are any")]
    auction: Auction | None
    away: Annotated[dict[str, AwayQuote], Meta(description="Each Away Market's quote, by MIC")]
    self_help: Annotated[list[str], Meta(description="The MICs of those under self-help")]
    orders: list[OpenOrder]


class Symbols(Struct, frozen=True):
    symbols: list[Summary]


class Breaker(Struct, frozen=True):
    level: int


class Bust(Struct, frozen=True):
    busted: bool


class Correction(Struct, frozen=True):
    price: Decimal
    size: int


class Review(Struct, frozen=True):
    """The trade was measured from `reference`, against a threshold of `percent`."""

    busted: bool
    reference: Decimal
    percent: float


class Session(Struct, frozen=True, kw_only=True):
    comp_id: str
    target_comp_id: str = "XNYS"
    """An earlier release does not say."""
    role: str
    profile: Literal["standard", "pillar"]
    mpid: str
    logged_on: bool
    next_inbound: int
    next_outbound: int


class Sessions(Struct, frozen=True):
    sessions: list[Session]


class Message(Struct, frozen=True):
    time: str
    direction: Annotated[str, Meta(description="in is towards the simulator, and out from it")]
    text: str


class Messages(Struct, frozen=True):
    messages: list[Message]
    complete: Complete


class Check(Struct, frozen=True):
    id: str
    suite: str
    title: str
    status: Literal["pass", "fail", "untested"]
    expected: Annotated[str | None, Meta(description="Of a fail: what the client should have done")]
    to_test: Annotated[str | None, Meta(description="Of one untested: what the client must do")]
    messages: list[Message]


class Certification(Struct, frozen=True):
    counts: dict[str, int]
    checks: list[Check]
    complete: Complete
