"""What a listener tells its user: by symbol name, and in dollars."""

from msgspec import Struct


class Update(Struct, tag_field="type"):
    feed: str


class QuoteUpdate(Update, tag="quote"):
    symbol: str
    time_ns: int | None
    """None until the feed has named the second."""
    bid: str | None
    bid_size: int
    ask: str | None
    ask_size: int


class TradeUpdate(Update, tag="trade"):
    symbol: str
    time_ns: int
    trade_id: int
    price: str | None
    size: int
    conditions: str


class BustUpdate(Update, tag="bust"):
    symbol: str
    time_ns: int
    original_trade_id: int


class CorrectionUpdate(Update, tag="correction"):
    """The original trade is void, and this one stands in its place."""

    symbol: str
    time_ns: int
    original_trade_id: int
    trade_id: int
    price: str | None
    size: int
    conditions: str


class StatusUpdate(Update, tag="status"):
    symbol: str
    time_ns: int
    state: str
    halt: str | None = None
    short_sale_period: bool = False
    trigger_price: str | None = None
    """Of the trade that has just begun a Short Sale Period, where the feed gives it."""


class Clear(Update, tag="clear"):
    """All that this feed has said of the symbol is void."""

    symbol: str


class Gap(Update, tag="gap"):
    """These messages are lost for good."""

    first: int
    last: int


class Unmapped(Update, tag="unmapped"):
    """Messages for this index are being skipped: without its mapping its prices have no scale."""

    symbol_index: int


class Level(Struct):
    price: str | None
    size: int
    orders: int


class Depth(Update, tag="depth"):
    """The best levels of a book, from the best. It replaces the one before."""

    symbol: str
    bids: list[Level]
    asks: list[Level]


class ImbalanceUpdate(Update, tag="imbalance"):
    symbol: str
    time_ns: int
    auction: str
    reference_price: str | None
    paired: int
    imbalance: int
    side: str | None


class Stale(Update, tag="stale"):
    """The symbol's book is unknown until its next Depth."""

    symbol: str
    recovering: bool
    """False if the feed has no refresh, so that only its next reset can mend the book."""


class Counts(Update, tag="recovery"):
    """Totals since the listener began."""

    gaps: int = 0
    """Those that neither line filled in time."""
    retransmitted: int = 0
    lost: int = 0
    refreshes: int = 0
    """One for each symbol."""
    resets: int = 0
