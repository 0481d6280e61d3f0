"""The messages of the Integrated feed (2.5g)."""

from typing import Final

from marketdata.xdp.message import Message


class AddOrder(Message, frozen=True):
    TYPE, LAYOUT = 100, "IIIQiIs5sx"
    source_time_ns: int
    symbol_index: int
    symbol_seq: int
    order_id: int
    price: int
    volume: int
    side: str
    firm: str


class ModifyOrder(Message, frozen=True):
    TYPE, LAYOUT = 101, "IIIQiIBsx"
    source_time_ns: int
    symbol_index: int
    symbol_seq: int
    order_id: int
    price: int
    volume: int
    position_change: int
    side: str


class DeleteOrder(Message, frozen=True):
    TYPE, LAYOUT = 102, "IIIQx"
    source_time_ns: int
    symbol_index: int
    symbol_seq: int
    order_id: int


class OrderExecution(Message, frozen=True):
    TYPE, LAYOUT = 103, "IIIQIiIBx4s"
    source_time_ns: int
    symbol_index: int
    symbol_seq: int
    order_id: int
    trade_id: int
    price: int
    volume: int
    printable: int
    conditions: str


class ReplaceOrder(Message, frozen=True):
    TYPE, LAYOUT = 104, "IIIQQiIsx"
    source_time_ns: int
    symbol_index: int
    symbol_seq: int
    order_id: int
    new_order_id: int
    price: int
    volume: int
    side: str


class Imbalance(Message, frozen=True):
    TYPE, LAYOUT = 105, "IIIIiIIIHssiiiiiiBBBIsx"
    SHORT_SIZES = (67,)
    source_time: int
    source_time_ns: int
    symbol_index: int
    symbol_seq: int
    reference_price: int
    paired: int
    total_imbalance: int
    market_imbalance: int
    auction_time: int
    auction_type: str
    side: str
    continuous_clearing_price: int
    auction_clearing_price: int
    ssr_filing_price: int
    indicative_price: int
    upper_collar: int
    lower_collar: int
    auction_status: int
    freeze_status: int
    extensions: int
    unpaired: int
    unpaired_side: str


class AddOrderRefresh(Message, frozen=True):
    TYPE, LAYOUT = 106, "IIIIQiIs5sx"
    source_time: int
    source_time_ns: int
    symbol_index: int
    symbol_seq: int
    order_id: int
    price: int
    volume: int
    side: str
    firm: str


class NonDisplayedTrade(Message, frozen=True):
    TYPE, LAYOUT = 110, "IIIIiIB4s"
    source_time_ns: int
    symbol_index: int
    symbol_seq: int
    trade_id: int
    price: int
    volume: int
    printable: int
    conditions: str


class CrossTrade(Message, frozen=True):
    TYPE, LAYOUT = 111, "IIIIiIs"
    source_time_ns: int
    symbol_index: int
    symbol_seq: int
    cross_id: int
    price: int
    volume: int
    cross_type: str


class IntegratedTradeCancel(Message, frozen=True):
    TYPE, LAYOUT = 112, "IIII"
    source_time_ns: int
    symbol_index: int
    symbol_seq: int
    trade_id: int


class CrossCorrection(Message, frozen=True):
    TYPE, LAYOUT = 113, "IIIII"
    source_time_ns: int
    symbol_index: int
    symbol_seq: int
    cross_id: int
    volume: int


class RetailPriceImprovement(Message, frozen=True):
    TYPE, LAYOUT = 114, "IIIs"
    source_time_ns: int
    symbol_index: int
    symbol_seq: int
    retail_interest: str


MESSAGES: Final = (
    AddOrder,
    ModifyOrder,
    DeleteOrder,
    OrderExecution,
    ReplaceOrder,
    Imbalance,
    AddOrderRefresh,
    NonDisplayedTrade,
    CrossTrade,
    IntegratedTradeCancel,
    CrossCorrection,
    RetailPriceImprovement,
)
