"""What the control API answers, key for key. Keys that a later release adds are passed over."""

from datetime import datetime
from decimal import Decimal
from typing import Literal

from msgspec import Struct


class Health(Struct, frozen=True):
    fix: str
    publisher: str
    publisher_pid: int | None
    publisher_restarts: int


class Clock(Struct, frozen=True):
    time: datetime
    phase: str
    speed: float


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


class Quote(Best, frozen=True):
    bid_size: int
    ask_size: int


class AwayQuote(Quote, frozen=True):
    manual: bool


class Range(Struct, frozen=True):
    lower: Decimal | None
    upper: Decimal | None


class Bands(Range, frozen=True):
    reference: Decimal | None


class Auction(Struct, frozen=True):
    type: str
    reference: Decimal | None
    collars: Range
    price: Decimal | None
    paired: int
    imbalance: int
    market_imbalance: int
    regulatory_imbalance: int


class OpenOrder(Struct, frozen=True):
    order_id: str
    comp_id: str
    cl_ord_id: str
    type: str
    side: str
    quantity: int
    limit: Decimal | None
    leaves: int
    resting: int
    routed: int
    working_price: Decimal | None
    display_price: Decimal | None
    priority: int


class Summary(Struct, frozen=True):
    symbol: str
    index: int
    listing: str
    state: str
    halt: str | None
    short_sale_period: bool
    phase: str
    round_lot: int
    price_scale: int
    prev_close: Decimal | None
    official_open: Decimal | None
    official_close: Decimal | None
    last_sale: Decimal | None
    bbo: Quote


class Symbol(Summary, frozen=True):
    pbbo: Best
    nbbo: Best
    collars: Range
    bands: Bands | None
    auction: Auction | None
    away: dict[str, AwayQuote]
    self_help: list[str]
    orders: list[OpenOrder]


class Symbols(Struct, frozen=True):
    symbols: list[Summary]


class Correction(Struct, frozen=True):
    price: Decimal
    size: int


class Review(Struct, frozen=True):
    busted: bool
    reference: Decimal
    percent: float


class Session(Struct, frozen=True):
    comp_id: str
    role: str
    profile: Literal["standard", "pillar"]
    mpid: str
    logged_on: bool
    next_inbound: int
    next_outbound: int
    target_comp_id: str = "XNYS"
    """Where the reply does not say."""


class Sessions(Struct, frozen=True):
    sessions: list[Session]


class Message(Struct, frozen=True):
    time: str
    direction: str
    text: str


class Messages(Struct, frozen=True):
    messages: list[Message]
    complete: bool


class Check(Struct, frozen=True):
    id: str
    suite: str
    title: str
    status: Literal["pass", "fail", "untested"]
    expected: str | None
    to_test: str | None
    messages: list[Message]


class Certification(Struct, frozen=True):
    counts: dict[str, int]
    checks: list[Check]
    complete: bool
