"""Turns the cores' events into each feed's XDP messages. No I/O."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import ClassVar, Final

from exchange.events import PhaseChanged, Published, QuoteChanged, Traded
from exchange.prices import price_scale, tick_at
from exchange.terms import Phase
from exchange.venues import PARTITION
from marketdata.pipe import Listing, Start
from marketdata.xdp.control import (
    SecurityStatus,
    SequenceNumberReset,
    SourceTimeReference,
    SymbolClear,
    SymbolIndexMapping,
)
from marketdata.xdp.message import Message
from marketdata.xdp.packets import SECOND
from marketdata.xdp.top import Quote, Trade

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
_CHANNEL: Final = 1
_U32: Final = 0xFFFFFFFF


@dataclass
class _Symbol:
    listing: Listing
    phase: Phase
    divisor: int
    seq: int = 0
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
        """What follows the reset: each symbol's mapping, a clear, its status and its quote."""
        time = self._start.time
        for symbol in self._symbols.values():
            listing = symbol.listing
            yield self._mapping(symbol)
            yield SymbolClear(*divmod(time, SECOND), listing.index, symbol.seq + 1)
            yield _status(time, symbol)
            if listing.quote != QuoteChanged(listing.symbol, 0, 0, 0, 0):
                yield from self._translate(time, symbol, listing.quote)

    def messages(self, time: int, event: Published) -> Iterator[Message]:
        symbol = self._symbols[event.symbol]
        if isinstance(event, PhaseChanged):
            symbol.phase = event.phase
            tape_a = symbol.listing.listing == self._start.mic == "XNYS"
            symbol.opening = tape_a and event.phase is Phase.CORE
            yield _status(time, symbol)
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


def _status(time: int, symbol: _Symbol) -> Message:
    status, state = _STATUS[symbol.phase]
    about = *divmod(time, SECOND), symbol.listing.index, symbol.next_seq()
    return SecurityStatus(*about, status, "~", 0, 0, " ", 0, 0, "~", state)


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
        if not isinstance(event, Traded):
            return
        sweep = "F" if event.sweep else " "
        hours = " " if symbol.phase is Phase.CORE else "T"
        lot = "I" if event.shares < symbol.listing.round_lot else " "
        about = *divmod(time, SECOND), symbol.listing.index, symbol.next_seq()
        price = event.price // symbol.divisor
        yield Trade(*about, event.trade_id & _U32, price, event.shares, f"@{sweep}{hours}{lot}")


FEEDS: Final[dict[str, Callable[[Start], Feed]]] = {"bbo": BboFeed, "trades": TradesFeed}
