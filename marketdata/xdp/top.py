"""The messages of the BBO feed (2.5d) and the Trades feed (2.6)."""

from typing import Final

from marketdata.xdp.message import Message


class Quote(Message, frozen=True):
    TYPE, LAYOUT = 140, "IIIiIiIss"
    source_time_ns: int
    symbol_index: int
    symbol_seq: int
    ask: int
    ask_size: int
    bid: int
    bid_size: int
    condition: str
    retail_interest: str


class Trade(Message, frozen=True):
    TYPE, LAYOUT = 220, "IIIIIiI4s"
    source_time: int
    source_time_ns: int
    symbol_index: int
    symbol_seq: int
    trade_id: int
    price: int
    volume: int
    conditions: str


class TradeCancel(Message, frozen=True):
    TYPE, LAYOUT = 221, "IIIII"
    source_time: int
    source_time_ns: int
    symbol_index: int
    symbol_seq: int
    original_trade_id: int


class TradeCorrection(Message, frozen=True):
    TYPE, LAYOUT = 222, "IIIIIIiI4s"
    source_time: int
    source_time_ns: int
    symbol_index: int
    symbol_seq: int
    original_trade_id: int
    trade_id: int
    price: int
    volume: int
    conditions: str


class StockSummary(Message, frozen=True):
    TYPE, LAYOUT = 223, "IIIiiiiI"
    source_time: int
    source_time_ns: int
    symbol_index: int
    high: int
    low: int
    open: int
    close: int
    volume: int


MESSAGES: Final = (Quote, Trade, TradeCancel, TradeCorrection, StockSummary)
