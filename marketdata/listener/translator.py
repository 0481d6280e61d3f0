"""Turns one feed's messages into updates."""

from typing import Any, Final

from msgspec import Struct

from exchange.prices import format_price
from exchange.terms import SECOND
from exchange.venues import PARTITION
from marketdata.listener import updates as u
from marketdata.listener.book import Book
from marketdata.xdp import integrated as xdp
from marketdata.xdp.control import SecurityStatus, SymbolClear
from marketdata.xdp.top import Quote, Trade, TradeCancel, TradeCorrection

_STATES: Final = {"P": "pre_open", "E": "early", "O": "core", "L": "late", "X": "closed"}
# Every other HaltCondition is a reason for a regulatory halt.
_HALTS: Final = {
    "~": None,
    "X": "fault",
    "M": "pause",
    "1": "level_1",
    "2": "level_2",
    "3": "level_3",
}
_AUCTIONS: Final = {"O": "early_open", "M": "open", "H": "reopening"} | dict.fromkeys(
    "CPR", "close"
)
_SIDES: Final = {"B": "buy", "S": "sell"}

STATE: Final = frozenset({SymbolClear, SecurityStatus, Quote, xdp.Imbalance})
"""Each of these replaces the one before, so a refresh makes up for their loss."""
TAPE: Final = frozenset({Trade, TradeCancel, TradeCorrection})
INTEGRATED_TAPE: Final = frozenset(
    {
        xdp.OrderExecution,
        xdp.NonDisplayedTrade,
        xdp.CrossTrade,
        xdp.IntegratedTradeCancel,
        xdp.CrossCorrection,
    }
)


class Mapping(Struct):
    symbol: str
    price_scale: int
    system_id: int = PARTITION

    def dollars(self, price: int) -> str | None:
        return format_price(price * 10**6 // 10**self.price_scale) if price else None


class Translator:
    def __init__(self, feed: str, mappings: dict[int, Mapping]) -> None:
        self.updates: list[u.Update] = []
        self.seconds: dict[int, int] = {}
        """By SystemID."""
        self._feed, self._mappings = feed, mappings
        self._unmapped: set[int] = set()
        self._crosses: dict[int, xdp.CrossTrade] = {}
        """Each symbol's latest, as a correction gives no price."""

    def mapping(self, index: int) -> Mapping | None:
        """Reports, once, a symbol that has none."""
        mapping = self._mappings.get(index)
        if mapping is None and index not in self._unmapped:
            self._unmapped.add(index)
            self.updates.append(u.Unmapped(self._feed, index))
        return mapping

    def tell(self, message: Any, live: bool = True) -> None:
        """Unless it is `live`, the message is not of the present second."""
        if (mapping := self.mapping(message.symbol_index)) is None:
            return
        second = self.seconds.get(mapping.system_id) if live else None
        second = getattr(message, "source_time", second)
        time = None if second is None else second * SECOND + message.source_time_ns
        translate = _state if type(message) in STATE else self._print
        if (update := translate(message, mapping, (self._feed, mapping.symbol, time))) is not None:
            self.updates.append(update)

    def depth(self, mapping: Mapping, book: Book, count: int) -> u.Depth:
        bids, asks = (
            [u.Level(mapping.dollars(price), *sizes) for price, *sizes in book.levels(side, count)]
            for side in "BS"
        )
        return u.Depth(self._feed, mapping.symbol, bids, asks)

    def _print(self, m: Any, mapping: Mapping, about: tuple[str, str, Any]) -> u.Update | None:
        feed, name, time = about
        match m:
            case TradeCancel():
                return u.BustUpdate(feed, name, time, m.original_trade_id)
            case xdp.IntegratedTradeCancel():
                return u.BustUpdate(feed, name, time, m.trade_id)
            case xdp.CrossTrade():
                self._crosses[m.symbol_index] = m
                return u.TradeUpdate(feed, name, time, *_auction(m, mapping, m.volume))
            case xdp.CrossCorrection(volume=0):
                return u.BustUpdate(feed, name, time, m.cross_id)
            case xdp.CrossCorrection():
                cross = self._crosses.get(m.symbol_index)
                if cross is None or cross.cross_id != m.cross_id:
                    return u.CorrectionUpdate(
                        feed, name, time, m.cross_id, m.cross_id, None, m.volume, ""
                    )
                return u.CorrectionUpdate(
                    feed, name, time, m.cross_id, *_auction(cross, mapping, m.volume)
                )
        sale = m.trade_id, mapping.dollars(m.price), m.volume, m.conditions
        if isinstance(m, TradeCorrection):
            return u.CorrectionUpdate(feed, name, time, m.original_trade_id, *sale)
        return u.TradeUpdate(feed, name, time, *sale) if getattr(m, "printable", True) else None


def _auction(m: xdp.CrossTrade, mapping: Mapping, shares: int) -> tuple[int, str | None, int, str]:
    return m.cross_id, mapping.dollars(m.price), shares, f"@{m.cross_type.replace('E', 'O')}  "


def _state(m: Any, mapping: Mapping, about: tuple[str, str, Any]) -> u.Update:
    dollars = mapping.dollars
    match m:
        case Quote():
            return u.QuoteUpdate(*about, dollars(m.bid), m.bid_size, dollars(m.ask), m.ask_size)
        case SecurityStatus():
            state = _STATES.get(m.market_state, "unknown")
            halt = _HALTS.get(m.halt_condition, "regulatory")
            trigger = dollars(m.price_1) if m.status == "A" else None
            return u.StatusUpdate(*about, state, halt, m.ssr_state == "E", trigger)
        case xdp.Imbalance():
            auction, price = _AUCTIONS.get(m.auction_type, "unknown"), dollars(m.reference_price)
            figures = m.paired, m.total_imbalance, _SIDES.get(m.side)
            return u.ImbalanceUpdate(*about, auction, price, *figures)
    return u.Clear(*about[:2])
