"""The way in: datagrams and the request server's bytes go in, requests and updates come out."""

from copy import copy
from typing import Final

from marketdata.listener.book import Book
from marketdata.listener.channel import Channel
from marketdata.listener.follower import Follower
from marketdata.listener.recovery.requests import Requests
from marketdata.listener.translator import INTEGRATED_TAPE, STATE, TAPE, Mapping
from marketdata.listener.updates import Counts, Depth, Stale, Update
from marketdata.xdp.packets import decode_packet

LEVELS: Final = 5
_BOOKS: Final = "integrated"


class Handler:
    """Times are nanoseconds on any steady clock. Bytes that are not XDP raise `XdpError`."""

    def __init__(
        self,
        channels: dict[str, Channel],
        mappings: dict[int, Mapping] | None = None,
        source_id: str = "LISTEN",
        levels: int = LEVELS,
    ) -> None:
        """`channels` go by feed: bbo, trades or integrated. `mappings` are those known already."""
        self._mappings = dict(mappings or {})
        self._requests = Requests(source_id)
        self._levels = levels
        # Two feeds carry each trade, and it must count once.
        told = STATE | TAPE if "trades" in channels else STATE | TAPE | INTEGRATED_TAPE
        self._feeds = {
            name: Follower(name, channel, self._mappings, told, self._requests)
            for name, channel in channels.items()
        }
        self._counts_told = {name: Counts(name) for name in channels}
        self._books_told: dict[int, Depth | Stale] = {}

    def datagram(self, feed: str, group: str, data: bytes, now: int) -> None:
        """`group` is a, b, retransmission or refresh."""
        if group == "retransmission":
            self._feeds[feed].take_retransmission(decode_packet(data))
        elif group == "refresh":
            self._feeds[feed].take_refresh(decode_packet(data), now)
        else:
            self._feeds[feed].take_line(group, data, now)

    def set_connected(self, connected: bool) -> None:
        """To the request server."""
        self._requests.set_connected(connected)
        for feed in self._feeds.values():
            feed.hurry()

    def receive(self, data: bytes, now: int) -> list[str]:
        """From the request server. Returns the Status of each request that it refuses."""
        refusals = self._requests.receive(data, now)
        for refusal in refusals:
            for feed in self._feeds.values():
                if feed.channel.product_id == refusal.product_id:
                    feed.in_order.abandon(refusal.begin_seq, refusal.end_seq)
        return [refusal.status for refusal in refusals]

    def outgoing(self) -> bytes:
        """For the request server."""
        return self._requests.outgoing()

    @property
    def deadline(self) -> int | None:
        """When to call `wake`. It may have passed."""
        deadlines = (feed.deadline for feed in self._feeds.values())
        return min((due for due in deadlines if due is not None), default=None)

    def wake(self, now: int) -> None:
        for feed in self._feeds.values():
            feed.wake(now)

    def book(self, index: int) -> Book | None:
        """None while it is stale, or waits behind a gap."""
        feed = self._feeds[_BOOKS]
        known = feed.symbols.known.get(index)
        is_current = feed.in_order.is_current and not feed.is_failing_over
        return known.book if known is not None and is_current else None

    def counts(self, feed: str) -> Counts:
        return copy(self._feeds[feed].counts)

    def updates(self) -> list[Update]:
        """Those since the last call, which gather until it. A book gives only its latest state."""
        updates: list[Update] = []
        for name, feed in self._feeds.items():
            if name == _BOOKS:
                self._tell_books(feed)
            updates += feed.translator.updates
            feed.translator.updates.clear()
            if feed.counts != self._counts_told[name]:
                self._counts_told[name] = self.counts(name)
                updates.append(self._counts_told[name])
        return updates

    def _tell_books(self, feed: Follower) -> None:
        symbols, translator = feed.symbols, feed.translator
        is_partial = feed.is_failing_over
        for index in sorted(symbols.changed):
            if (mapping := translator.mapping(index)) is None:
                continue
            news: Depth | Stale
            if index in symbols.known and not is_partial:
                news = translator.depth(mapping, symbols.known[index].book, self._levels)
            else:
                awaits_opening = index not in symbols.stale
                news = Stale(_BOOKS, mapping.symbol, feed.channel.refresh or awaits_opening)
            if news != self._books_told.get(index):
                self._books_told[index] = news
                translator.updates.append(news)
        if not is_partial:
            symbols.changed.clear()
