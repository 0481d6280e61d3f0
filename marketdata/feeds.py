"""Turns the cores' events into each feed's XDP messages. No I/O."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from datetime import datetime
from typing import ClassVar, Final
from zoneinfo import ZoneInfo

from msgspec.structs import replace

from exchange.events import (
    Busted,
    Corrected,
    HaltChanged,
    PhaseChanged,
    Published,
    QuoteChanged,
    ShortSaleChanged,
    Traded,
)
from exchange.prices import price_scale, tick_at
from exchange.terms import SECOND, Halt, Phase, ShortSalePeriod
from exchange.venues import PARTITION
from marketdata.conditions import trade_conditions
from marketdata.listing import Listing
from marketdata.pipe import Start
from marketdata.xdp.control import (
    SecurityStatus,
    SequenceNumberReset,
    SourceTimeReference,
    SymbolClear,
    SymbolIndexMapping,
)
from marketdata.xdp.message import Message
from marketdata.xdp.top import Quote, Trade, TradeCancel, TradeCorrection

EXCHANGE_CODES: Final = {
    "XASE": "A",
    "LTSE": "L",
    "XCHI": "M",
    "XNYS": "N",
    "ARCX": "P",
    "XNAS": "Q",
    "IEXG": "V",
    "BATS": "Z",
}
# SecurityStatus and MarketState
_STATUS: Final = {
    Phase.OVERNIGHT: ("P", "P"),
    Phase.PRE_OPEN: ("B", "P"),
    Phase.EARLY: ("E", "E"),
    Phase.CORE: ("O", "O"),
    Phase.LATE: ("L", "L"),
    Phase.CLOSED: ("X", "X"),
}
_HALT_CONDITIONS: Final = {
    None: "~",
    Halt.REGULATORY: "P",
    Halt.PAUSE: "M",
    Halt.LEVEL_1: "1",
    Halt.LEVEL_2: "2",
    Halt.LEVEL_3: "3",
}
_SHORT_SALE: Final = dict(zip(ShortSalePeriod, "DAC", strict=True))
_NEW_YORK: Final = ZoneInfo("America/New_York")
_CHANNEL: Final = 1
_U32: Final = 0xFFFFFFFF


@dataclass
class _Symbol:
    listing: Listing
    phase: Phase
    divisor: int
    seq: int = 0
    halt: Halt | None = None
    short_sale: ShortSalePeriod = ShortSalePeriod.OFF
    opening: bool = False

    def next_seq(self) -> int:
        self.seq += 1
        return self.seq


class Feed(ABC):
    PRODUCT_IDS: ClassVar[dict[int, int]]
    """By MarketID."""

    def __init__(self, start: Start) -> None:
        self._start = start
        self._symbols = {
            listing.symbol: _Symbol(
                listing, listing.phase, 10 ** (6 - price_scale(listing.prev_close))
            )
            for listing in start.listings
        }

    def reset(self) -> Message:
        product = self.PRODUCT_IDS[self._start.market_id]
        return SequenceNumberReset(*divmod(self._start.time, SECOND), product, _CHANNEL)

    def opening_state(self) -> Iterator[Message]:
        """What follows the reset: each symbol's mapping, a clear, its statuses and its quote."""
        time = self._start.time
        for symbol in self._symbols.values():
            listing = symbol.listing
            yield self._mapping(symbol)
            yield SymbolClear(*divmod(time, SECOND), listing.index, symbol.seq + 1)
            symbol.halt, symbol.short_sale = listing.halt, listing.short_sale
            yield _status(time, symbol, _STATUS[symbol.phase][0])
            if symbol.short_sale:
                yield _status(time, symbol, _SHORT_SALE[symbol.short_sale])
            if symbol.halt is not None:
                yield _status(time, symbol, "4")
            if listing.quote != QuoteChanged(listing.symbol, 0, 0, 0, 0):
                yield from self._translate(time, symbol, listing.quote)

    def messages(self, time: int, event: Published) -> Iterator[Message]:
        symbol = self._symbols[event.symbol]
        if isinstance(event, PhaseChanged):
            symbol.phase = event.phase
            tape_a = symbol.listing.listing == self._start.mic == "XNYS"
            symbol.opening = tape_a and event.phase is Phase.CORE
            yield _status(time, symbol, _STATUS[event.phase][0])
        elif isinstance(event, HaltChanged):
            symbol.halt = event.halt
            yield _status(time, symbol, "5" if event.halt is None else "4")
        elif isinstance(event, ShortSaleChanged):
            symbol.short_sale = event.period
            status = _status(time, symbol, _SHORT_SALE[event.period])
            if event.price and symbol.listing.listing == self._start.mic:
                status = _with_trigger(status, event, time, symbol)
            yield status
        else:
            yield from self._translate(time, symbol, event)

    @abstractmethod
    def _translate(self, time: int, symbol: _Symbol, event: Published) -> Iterator[Message]: ...

    def _mapping(self, symbol: _Symbol) -> Message:
        listing = symbol.listing
        return SymbolIndexMapping(
            symbol_index=listing.index,
            symbol=listing.symbol,
            market_id=self._start.market_id,
            system_id=PARTITION,
            exchange_code=EXCHANGE_CODES.get(listing.listing, " "),
            price_scale=price_scale(listing.prev_close),
            security_type="C",
            lot_size=listing.round_lot,
            prev_close=listing.prev_close // symbol.divisor,
            prev_close_volume=0,
            price_resolution=0,
            round_lot="Y",
            mpv=tick_at(listing.prev_close) // 100,
            unit_of_trade=listing.round_lot,
        )


def _status(time: int, symbol: _Symbol, status: str) -> SecurityStatus:
    about = *divmod(time, SECOND), symbol.listing.index, symbol.next_seq()
    halt, restricted = _HALT_CONDITIONS[symbol.halt], "E" if symbol.short_sale else "~"
    return SecurityStatus(
        *about, status, halt, 0, 0, " ", 0, 0, restricted, _STATUS[symbol.phase][1]
    )


def _with_trigger(
    status: SecurityStatus, event: ShortSaleChanged, time: int, symbol: _Symbol
) -> SecurityStatus:
    """Only the listing market says which trade began a Short Sale Period."""
    local = datetime.fromtimestamp(time // SECOND, _NEW_YORK)
    return replace(
        status,
        price_1=event.price // symbol.divisor,
        ssr_exchange=EXCHANGE_CODES[symbol.listing.listing],
        ssr_volume=min(event.shares, _U32),
        ssr_time=int(f"{local:%H%M%S}") * 1000 + time % SECOND // 1_000_000,
    )


class BboFeed(Feed):
    PRODUCT_IDS: ClassVar = {1: 3, 11: 202}

    _second = -1

    def _translate(self, time: int, symbol: _Symbol, event: Published) -> Iterator[Message]:
        if not isinstance(event, QuoteChanged):
            return
        second, nanoseconds = divmod(time, SECOND)
        if second != self._second:
            self._second = second
            yield SourceTimeReference(PARTITION, 0, second)
        yield Quote(
            source_time_ns=nanoseconds,
            symbol_index=symbol.listing.index,
            symbol_seq=symbol.next_seq(),
            ask=event.ask // symbol.divisor,
            ask_size=min(event.ask_size, _U32),
            bid=event.bid // symbol.divisor,
            bid_size=min(event.bid_size, _U32),
            condition="O" if symbol.opening and (event.bid or event.ask) else "R",
            retail_interest=" ABC"[event.retail_bid + 2 * event.retail_ask],
        )
        symbol.opening = False


class TradesFeed(Feed):
    PRODUCT_IDS: ClassVar = {1: 4, 11: 203}

    def _translate(self, time: int, symbol: _Symbol, event: Published) -> Iterator[Message]:
        if isinstance(event, QuoteChanged) or (isinstance(event, Busted) and not event.was_printed):
            return
        about = *divmod(time, SECOND), symbol.listing.index, symbol.next_seq()
        if isinstance(event, Traded):
            yield Trade(*about, *_sale(event, symbol))
        elif isinstance(event, Corrected):
            yield TradeCorrection(*about, event.trade_id & _U32, *_sale(event.trade, symbol))
        elif isinstance(event, Busted):
            yield TradeCancel(*about, event.trade_id & _U32)


def _sale(trade: Traded, symbol: _Symbol) -> tuple[int, int, int, str]:
    conditions = trade_conditions(trade, symbol.listing.round_lot)
    return trade.trade_id & _U32, trade.price // symbol.divisor, min(trade.shares, _U32), conditions


FEEDS: Final[dict[str, Callable[[Start], Feed]]] = {"bbo": BboFeed, "trades": TradesFeed}
