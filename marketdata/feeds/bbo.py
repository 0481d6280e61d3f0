"""The BBO feed: the best displayed round lots on each side."""

from collections.abc import Sequence
from typing import ClassVar

from exchange.events import PhaseChanged, QuoteChanged
from exchange.terms import Phase
from marketdata.conditions import retail_interest
from marketdata.feeds.base import Feed
from marketdata.feeds.symbol import Symbol
from marketdata.pipe import Start
from marketdata.xdp.message import U32, Message
from marketdata.xdp.top import Quote


class _Quoted(Symbol):
    quote: Quote | None = None
    opening = False
    """Its next quote is the first of the day in one of NYSE's own listings."""

    def change_phase(self, time: int, event: PhaseChanged) -> list[Message]:
        tape_a = self.is_listed_here and self.listing.listing == "XNYS"
        self.opening = tape_a and event.phase is Phase.CORE
        return super().change_phase(time, event)

    def image(self) -> list[Message]:
        return super().image() + ([] if self.quote is None else [self.quote])


class BboFeed(Feed):
    PRODUCT_IDS: ClassVar = {1: 3, 11: 202}
    SYMBOL = _Quoted

    def __init__(self, start: Start) -> None:
        super().__init__(start)
        self._translators[QuoteChanged] = self._quote

    def _state(self, symbol: _Quoted) -> Sequence[Message]:
        quote = symbol.listing.quote
        empty = quote == QuoteChanged(quote.symbol, 0, 0, 0, 0)
        return () if empty else self._quote(symbol, self._began, quote)

    def _quote(self, symbol: _Quoted, time: int, event: QuoteChanged) -> Sequence[Message]:
        symbol.quote = Quote(
            *symbol.short_stamp(time),
            event.ask // symbol.divisor,
            min(event.ask_size, U32),
            event.bid // symbol.divisor,
            min(event.bid_size, U32),
            "O" if symbol.opening and (event.bid or event.ask) else "R",
            retail_interest(event),
        )
        symbol.opening = False
        return self._timed(time, symbol.quote)
