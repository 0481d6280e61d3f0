"""What one feed has said of each symbol, and which symbols we have lost track of."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, Final

from marketdata.listener.book import Book, BookError
from marketdata.listener.recovery.refresh import Snapshot
from marketdata.listener.translator import STATE, Mapping, Translator
from marketdata.listener.updates import Clear, Counts, Gap
from marketdata.xdp.control import SourceTimeReference, SymbolClear, SymbolIndexMapping

MAX_BACKLOG: Final = 200_000


@dataclass(slots=True)
class _Known:
    book: Book = field(default_factory=Book)
    as_of: int = 0
    """A refresh has covered the channel's messages up to this one."""
    next_seq: int | None = None
    """SymbolSeqNum. It shows a loss that the channel's numbers hide, as after an unheard reset."""


class Symbols:
    """It lasts for one numbering."""

    def __init__(
        self,
        mappings: dict[int, Mapping],
        translator: Translator,
        told: frozenset[type],
        counts: Counts,
        has_snapshots: bool,
    ) -> None:
        """Messages of the `told` types become updates."""
        self.known: dict[int, _Known] = {}
        self.stale: set[int] = set()
        self.changed: set[int] = set()
        self.has_lost = False
        self._mappings, self._translator, self._told = mappings, translator, told
        self._counts, self._has_snapshots = counts, has_snapshots
        self._backlog_size = 0
        self._backlog: dict[int, list[tuple[int, Any]]] = {}
        """Stale symbols' messages, to follow their snapshots."""
        self._lost_through = 0

    def take(self, seq: int, messages: Sequence[Any]) -> None:
        for number, message in enumerate(messages, seq):
            kind = type(message)
            if kind is SourceTimeReference:
                self._translator.seconds[message.id] = message.source_time
            elif kind is SymbolIndexMapping:
                self.map(message)
            elif (index := getattr(message, "symbol_index", None)) is not None:
                is_news = self._follow(index, number, message)
                if kind in self._told and (is_news or kind not in STATE):
                    self._translator.tell(message)

    def lose(self, first: int, last: int, joining: bool) -> None:
        if not joining:
            self._counts.lost += last - first + 1
            self._translator.updates.append(Gap(self._counts.feed, first, last))
        self._translator.seconds.clear()
        for index in {*self._mappings, *self.known}:
            if index not in self.known or self.known[index].as_of < last:
                self._forget(index)
        self.has_lost = True
        self._drop_backlog(last)

    def map(self, message: SymbolIndexMapping) -> None:
        index = message.symbol_index
        self._mappings[index] = Mapping(message.symbol, message.price_scale, message.system_id)
        self._meet(index)
        self.changed.add(index)

    def restore(self, snapshot: Snapshot, clear: bool) -> None:
        """Takes it only if it is needed, and we hold everything since."""
        index, as_of = snapshot.index, snapshot.header.last_seq
        messages: list[Any] = snapshot.messages
        self.map(messages[0])
        if index not in self.stale or as_of < self._lost_through:
            return
        known = _Known(Book(), as_of, snapshot.header.last_symbol_seq + 1)
        try:
            for message in messages:
                known.book.apply(message)
        except BookError:
            return
        self.stale.remove(index)
        self.known[index] = known
        self._counts.refreshes += 1
        if clear:
            self._translator.updates.append(Clear(self._counts.feed, messages[0].symbol))
        since = [(n, m) for n, m in self._take_backlog(index) if n > as_of]
        if not all(_advance(known, message) for _, message in since):
            self._forget(index)
            self._lost_through = max(self._lost_through, since[-1][0])
        for message in *messages, *(message for _, message in since):
            if type(message) in STATE:
                self._translator.tell(message, live=False)

    def _take_backlog(self, index: int) -> list[tuple[int, Any]]:
        backlog = self._backlog.pop(index, [])
        self._backlog_size -= len(backlog)
        return backlog

    def _drop_backlog(self, through: int) -> None:
        self._backlog, self._backlog_size, self._lost_through = {}, 0, through

    def _meet(self, index: int) -> None:
        if index in self.known or index in self.stale:
            return
        if self.has_lost:
            self._forget(index)
        else:
            self.known[index] = _Known()

    def _forget(self, index: int) -> None:
        self.known.pop(index, None)
        self.stale.add(index)
        self.changed.add(index)

    def _follow(self, index: int, number: int, message: Any) -> bool:
        """Returns False if a refresh has already covered the message."""
        if (known := self.known.get(index)) is None:
            self._meet(index)
            known = self.known.get(index)
        if known is not None and number <= known.as_of:
            return False
        self.changed.add(index)
        if type(message) is SymbolClear:
            self.known[index] = _Known(next_seq=message.next_symbol_seq)
            self.stale.discard(index)
            self._take_backlog(index)
        elif known is None:
            if self._has_snapshots:
                self._backlog.setdefault(index, []).append((number, message))
                self._backlog_size += 1
            if self._backlog_size > MAX_BACKLOG:
                self._drop_backlog(number)
        elif not _advance(known, message):
            self._forget(index)
            self.has_lost, self._lost_through = True, max(self._lost_through, number)
        return True


def _advance(known: _Known, message: Any) -> bool:
    """Returns whether the message fits."""
    if (seq := getattr(message, "symbol_seq", None)) is not None:
        if seq != known.next_seq and known.next_seq is not None:
            return False
        known.next_seq = seq + 1
    try:
        known.book.apply(message)
    except BookError:
        return False
    return True
