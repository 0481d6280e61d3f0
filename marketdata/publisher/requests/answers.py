"""The packets that answer each request, by sections 5 to 7 of the Common Client Specification."""

from collections.abc import Iterator
from typing import Final

from marketdata.feeds import Feed
from marketdata.publisher.requests.backlog import Load, NumberedLoad
from marketdata.publisher.requests.history import History
from marketdata.xdp import packets
from marketdata.xdp.control import (
    MessageUnavailable,
    RefreshHeader,
    ShortRefreshHeader,
)
from marketdata.xdp.message import Message

ALL_SYMBOLS: Final = 0
_MOST_REFRESH_PACKETS: Final = 0xFFFF


def retransmission(feed: Feed, history: History, begin: int, end: int) -> Iterator[NumberedLoad]:
    """What is no longer kept, or was never published, is declared unavailable."""

    def unavailable(first: int, last: int) -> NumberedLoad:
        notice = MessageUnavailable(first, last, feed.product_id, feed.partition)
        return packets.UNAVAILABLE, first, [notice.encode()]

    seq, last = max(begin, history.first), min(end, history.next - 1)
    if seq > last:
        yield unavailable(begin, end)
        return
    loads = list(packets.fill_packets(history.read(seq, last)))
    if begin < seq:
        yield unavailable(begin, seq - 1)
    for load in loads:
        yield packets.RETRANSMISSION if len(loads) == 1 else packets.RETRANSMISSION_PART, seq, load
        seq += len(load)
    if last < end:
        yield unavailable(last + 1, end)


def mappings(feed: Feed, index: int) -> Iterator[Load]:
    if index != ALL_SYMBOLS:
        yield packets.REFRESH, [feed.mapping(index).encode()]
        return
    loads = list(packets.packet_loads(map(feed.mapping, feed.indexes)))
    for position, load in enumerate(loads):
        yield _flag_at(position, len(loads)), load


def refresh(feed: Feed, history: History, index: int) -> Iterator[Load]:
    """Each symbol is pictured when its turn comes, so LastSeqNum can differ between them."""
    indexes = feed.indexes if index == ALL_SYMBOLS else [index]
    for position, each in enumerate(indexes):
        valid_at = history.next - 1, feed.symbol_seq(each)
        pages = _pages(feed.image(each))
        if len(pages) > _MOST_REFRESH_PACKETS:
            continue
        if index == ALL_SYMBOLS:
            flag = _flag_at(position, len(indexes))
        else:
            flag = packets.REFRESH if len(pages) == 1 else packets.REFRESH_PART
        for number, page in enumerate(pages, 1):
            place = number, len(pages)
            header = RefreshHeader(*place, *valid_at) if number == 1 else ShortRefreshHeader(*place)
            yield flag, [message.encode() for message in (header, *page)]


def _flag_at(position: int, count: int) -> int:
    if position == count - 1:
        return packets.REFRESH_END
    return packets.REFRESH_PART if position else packets.REFRESH_START


def _pages(image: list[Message]) -> list[list[Message]]:
    """Divides an image among packets unencoded: encoding a deep book at once holds up the feeds."""
    pages: list[list[Message]] = [[]]
    room = packets.MAX_LOAD - packets.size_of(RefreshHeader)
    for message in image:
        size = packets.size_of(type(message))
        if size > room:
            pages.append([])
            room = packets.MAX_LOAD - packets.size_of(ShortRefreshHeader)
        pages[-1].append(message)
        room -= size
    return pages
