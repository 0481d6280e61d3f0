"""The Trades feed: each trade here, and its bust or correction."""

from typing import ClassVar

from exchange.events import Busted, Corrected, Traded
from marketdata.feeds.base import Feed
from marketdata.feeds.symbol import Symbol
from marketdata.pipe import Start
from marketdata.xdp.message import U32, Message
from marketdata.xdp.top import Trade, TradeCancel, TradeCorrection


class TradesFeed(Feed):
    PRODUCT_IDS: ClassVar = {1: 4, 11: 203}
    has_refresh = has_time_references = False

    def __init__(self, start: Start) -> None:
        super().__init__(start)
        self._translators |= {Traded: _trade, Busted: _bust, Corrected: _correction}


def _trade(symbol: Symbol, time: int, event: Traded) -> list[Message]:
    return [Trade(*symbol.stamp(time), *symbol.sale(event))]


def _bust(symbol: Symbol, time: int, event: Busted) -> list[Message]:
    return [TradeCancel(*symbol.stamp(time), event.trade_id & U32)] if event.was_printed else []


def _correction(symbol: Symbol, time: int, event: Corrected) -> list[Message]:
    return [TradeCorrection(*symbol.stamp(time), event.trade_id & U32, *symbol.sale(event.trade))]
