"""What every feed does: begin, map its symbols and tell their statuses."""

from collections.abc import Callable, Sequence
from typing import Any, ClassVar

from exchange.events import HaltChanged, PhaseChanged, Published, ShortSaleChanged
from exchange.terms import SECOND
from marketdata.feeds.symbol import Symbol
from marketdata.pipe import Start
from marketdata.xdp.control import SequenceNumberReset, SourceTimeReference, SymbolClear
from marketdata.xdp.message import Message


class Feed:
    PRODUCT_IDS: ClassVar[dict[int, int]]
    """By MarketID."""
    SYMBOL: ClassVar[type[Symbol]] = Symbol
    """What the feed keeps for each symbol."""
    has_refresh: ClassVar[bool] = True
    has_time_references: ClassVar[bool] = True

    def __init__(self, start: Start) -> None:
        self.product_id = self.PRODUCT_IDS[start.market_id]
        self.partition = start.partition
        self._began = start.time
        self._symbols = {each.symbol: self.SYMBOL(each, start) for each in start.listings}
        self._by_index = {symbol.index: symbol for symbol in self._symbols.values()}
        self.indexes = list(self._by_index)
        self._second = -1
        # Each takes the symbol, the time and the event. The feed ignores any other event.
        self._translators: dict[type, Callable[[Any, int, Any], Sequence[Message]]] = {
            PhaseChanged: self.SYMBOL.change_phase,
            HaltChanged: self.SYMBOL.change_halt,
            ShortSaleChanged: self.SYMBOL.change_short_sale,
        }

    def reset(self) -> Message:
        return SequenceNumberReset(*divmod(self._began, SECOND), self.product_id, self.partition)

    def opening_state(self, failover: bool = False) -> list[Message]:
        """What follows the reset: each symbol's mapping, a clear, its statuses and its state.

        In a failover, each symbol ends with a time reference.
        """
        second, nanoseconds = divmod(self._began, SECOND)
        sent: list[Message] = []
        for symbol in self._symbols.values():
            sent += symbol.mapping, SymbolClear(second, nanoseconds, symbol.index, symbol.seq + 1)
            sent += symbol.standing_statuses(self._began)
            sent += self._state(symbol)
            if failover and self.has_time_references:
                self._second = second
                sent.append(SourceTimeReference(self.partition, 0, second))
        return sent

    def messages(self, time: int, event: Published) -> Sequence[Message]:
        translate = self._translators.get(type(event))
        return () if translate is None else translate(self._symbols[event.symbol], time, event)

    def mapping(self, index: int) -> Message:
        return self._by_index[index].mapping

    def symbol_seq(self, index: int) -> int:
        """The last that was used."""
        return self._by_index[index].seq

    def image(self, index: int) -> list[Message]:
        """What a refresh of the symbol holds after its header. It uses up no sequence number."""
        return self._by_index[index].image()

    def _state(self, symbol: Any) -> Sequence[Message]:
        """The messages for what the symbol's listing holds, besides its statuses."""
        return ()

    def _timed(self, time: int, *messages: Message) -> Sequence[Message]:
        """Messages that bear only nanoseconds need a time reference once in each second."""
        second = time // SECOND
        if second == self._second:
            return messages
        self._second = second
        return SourceTimeReference(self.partition, 0, second), *messages
