"""Follows the BBO and Trades feeds: packets in, updates by symbol name and in dollars out."""

from collections.abc import Iterator
from typing import Final

from msgspec import Struct

from exchange.prices import format_price
from exchange.terms import SECOND
from exchange.venues import PARTITION
from marketdata.xdp.control import (
    SecurityStatus,
    SequenceNumberReset,
    SourceTimeReference,
    SymbolClear,
    SymbolIndexMapping,
)
from marketdata.xdp.packets import HEARTBEAT, ORIGINAL, Packet
from marketdata.xdp.top import Quote, Trade, TradeCancel, TradeCorrection

_STATES: Final = {"P": "pre_open", "E": "early", "O": "core", "L": "late", "X": "closed"}
# Every other HaltCondition is a reason for a regulatory halt.
_HALTS: Final = {"~": None, "M": "pause", "1": "level_1", "2": "level_2", "3": "level_3"}

_OfSymbol = Quote | Trade | TradeCancel | TradeCorrection | SecurityStatus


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
    first: int
    last: int


class Unmapped(Update, tag="unmapped"):
    """Messages for this index are being skipped: without its mapping its prices have no scale."""

    symbol_index: int


class Mapping(Struct):
    symbol: str
    price_scale: int
    system_id: int = PARTITION


class Listener:
    def __init__(self, mappings: dict[int, Mapping] | None = None) -> None:
        """Feeds send their `mappings` only as they start, so a late listener brings its own."""
        self._mappings = dict(mappings or {})
        self._unmapped: set[int] = set()
        self._next_seq: dict[str, int] = {}
        self._last_sent: dict[str, int] = {}
        self._seconds: dict[tuple[str, int], int] = {}

    def updates(self, feed: str, packet: Packet) -> Iterator[Update]:
        expected = self._expected(feed, packet)
        self._last_sent[feed] = max(packet.send_time, self._last_sent.get(feed, 0))
        if packet.seq > expected:
            yield Gap(feed, expected, packet.seq - 1)
        self._next_seq[feed] = max(expected, packet.seq + len(packet.messages))
        for message in packet.messages[max(0, expected - packet.seq) :]:
            match message:
                case SymbolIndexMapping():
                    mapping = Mapping(message.symbol, message.price_scale, message.system_id)
                    self._mappings[message.symbol_index] = mapping
                case SymbolClear() if message.symbol_index in self._mappings:
                    yield Clear(feed, self._mappings[message.symbol_index].symbol)
                case SourceTimeReference():
                    self._seconds[feed, message.id] = message.source_time
                case Quote() | Trade() | TradeCancel() | TradeCorrection() | SecurityStatus():
                    if message.symbol_index in self._mappings:
                        yield self._update(feed, message)
                    elif message.symbol_index not in self._unmapped:
                        self._unmapped.add(message.symbol_index)
                        yield Unmapped(feed, message.symbol_index)

    def _expected(self, feed: str, packet: Packet) -> int:
        reset = any(isinstance(message, SequenceNumberReset) for message in packet.messages)
        if reset or feed not in self._next_seq:
            return packet.seq
        # A low number on a newer packet is no duplicate: the feed began again, and we missed it.
        newer = packet.flag in (ORIGINAL, HEARTBEAT) and packet.send_time > self._last_sent[feed]
        return 1 if newer and packet.seq < self._next_seq[feed] else self._next_seq[feed]

    def _update(self, feed: str, message: _OfSymbol) -> Update:
        mapping = self._mappings[message.symbol_index]
        name = mapping.symbol

        def dollars(price: int) -> str | None:
            return format_price(price * 10**6 // 10**mapping.price_scale) if price else None

        if isinstance(message, Quote):
            second = self._seconds.get((feed, mapping.system_id))
            known = None if second is None else second * SECOND + message.source_time_ns
            bid, ask = dollars(message.bid), dollars(message.ask)
            return QuoteUpdate(feed, name, known, bid, message.bid_size, ask, message.ask_size)
        time = message.source_time * SECOND + message.source_time_ns
        if isinstance(message, SecurityStatus):
            state = _STATES.get(message.market_state, "unknown")
            halt = _HALTS.get(message.halt_condition, "regulatory")
            trigger = dollars(message.price_1) if message.status == "A" else None
            return StatusUpdate(feed, name, time, state, halt, message.ssr_state == "E", trigger)
        if isinstance(message, TradeCancel):
            return BustUpdate(feed, name, time, message.original_trade_id)
        sale = message.trade_id, dollars(message.price), message.volume, message.conditions
        if isinstance(message, TradeCorrection):
            return CorrectionUpdate(feed, name, time, message.original_trade_id, *sale)
        return TradeUpdate(feed, name, time, *sale)
