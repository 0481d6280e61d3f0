"""The messages that every feed carries, from the Common Client Specification 2.4p."""

from typing import Final

from marketdata.xdp.message import Message

CHANNEL_ID: Final = 1
"""Each feed has one channel."""


class SequenceNumberReset(Message, frozen=True):
    TYPE, LAYOUT = 1, "IIBB"
    source_time: int
    source_time_ns: int
    product_id: int
    channel_id: int


class SourceTimeReference(Message, frozen=True):
    TYPE, LAYOUT = 2, "III"
    id: int
    symbol_seq: int
    source_time: int


class SymbolIndexMapping(Message, frozen=True):
    TYPE, LAYOUT = 3, "I11sxHBsBsHiIBsHH2x"
    symbol_index: int
    symbol: str
    market_id: int
    system_id: int
    exchange_code: str
    price_scale: int
    security_type: str
    lot_size: int
    prev_close: int
    prev_close_volume: int
    price_resolution: int
    round_lot: str
    mpv: int
    unit_of_trade: int


class RetransmissionRequest(Message, frozen=True):
    TYPE, LAYOUT = 10, "II10sBB"
    begin_seq: int
    end_seq: int
    source_id: str
    product_id: int
    channel_id: int


class RequestResponse(Message, frozen=True):
    TYPE, LAYOUT = 11, "III10sBBs"
    request_seq: int
    begin_seq: int
    end_seq: int
    source_id: str
    product_id: int
    channel_id: int
    status: str


class HeartbeatResponse(Message, frozen=True):
    TYPE, LAYOUT = 12, "10s"
    source_id: str


class SymbolIndexMappingRequest(Message, frozen=True):
    TYPE, LAYOUT = 13, "I10sBBB"
    symbol_index: int
    source_id: str
    product_id: int
    channel_id: int
    retransmit_method: int = 0


class RefreshRequest(Message, frozen=True):
    TYPE, LAYOUT = 15, "I10sBB"
    symbol_index: int
    source_id: str
    product_id: int
    channel_id: int


class MessageUnavailable(Message, frozen=True):
    TYPE, LAYOUT = 31, "IIBB"
    begin_seq: int
    end_seq: int
    product_id: int
    channel_id: int


class SymbolClear(Message, frozen=True):
    TYPE, LAYOUT = 32, "IIII"
    source_time: int
    source_time_ns: int
    symbol_index: int
    next_symbol_seq: int


class SecurityStatus(Message, frozen=True):
    TYPE, LAYOUT = 34, "IIIIss4xiisIIssx"
    source_time: int
    source_time_ns: int
    symbol_index: int
    symbol_seq: int
    status: str
    halt_condition: str
    price_1: int
    price_2: int
    ssr_exchange: str
    ssr_volume: int
    ssr_time: int
    ssr_state: str
    market_state: str


class RefreshHeader(Message, frozen=True):
    TYPE, LAYOUT = 35, "HHII"
    SHORT_SIZES = (8,)
    current_packet: int
    total_packets: int
    last_seq: int
    last_symbol_seq: int


class ShortRefreshHeader(Message, frozen=True):
    """Leads a symbol's later packets. It is decoded as a RefreshHeader."""

    TYPE, LAYOUT = 35, "HH"
    current_packet: int
    total_packets: int


MESSAGES: Final = (
    SequenceNumberReset,
    SourceTimeReference,
    SymbolIndexMapping,
    MessageUnavailable,
    SymbolClear,
    SecurityStatus,
    RefreshHeader,
)
REQUEST_MESSAGES: Final = (
    RetransmissionRequest,
    RequestResponse,
    HeartbeatResponse,
    SymbolIndexMappingRequest,
    RefreshRequest,
)
"""These travel over TCP, to and from the request server."""
