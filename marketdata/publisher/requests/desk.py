"""Accepts or refuses each request, and holds each client to NYSE's daily quotas."""

from collections import Counter
from collections.abc import Iterator
from enum import StrEnum
from typing import Final, NamedTuple

from marketdata.publisher.channel import Channel
from marketdata.publisher.requests import answers
from marketdata.publisher.requests.backlog import Backlog, NumberedLoad
from marketdata.xdp.control import (
    RefreshRequest,
    RetransmissionRequest,
    SymbolIndexMappingRequest,
)

MAX_RANGE: Final = 1000
MAX_CLIENTS: Final = 1000
"""Beyond this many SourceIDs in a day, the counts of the longest silent are forgotten."""

Request = RetransmissionRequest | SymbolIndexMappingRequest | RefreshRequest


class Status(StrEnum):
    ACCEPTED = "0"
    BAD_SOURCE = "1"
    BAD_RANGE = "3"
    REQUEST_QUOTA = "4"
    REFRESH_QUOTA = "5"
    TOO_OLD = "6"
    BAD_CHANNEL = "7"
    BAD_PRODUCT = "8"
    BAD_MESSAGE = "9"


class _Quota(NamedTuple):
    name: str
    most: int


_RETRANSMISSIONS: Final = _Quota("retransmissions", 10_000)
_REFRESHES: Final = _Quota("refreshes", 5000)
_FULL_REFRESHES: Final = _Quota("refreshes of all symbols", 500)
_FULL_MAPPINGS: Final = _Quota("mappings of all symbols", 500)


class Desk:
    """It lasts from one beginning of the feeds to the next, which is the quotas' day."""

    def __init__(self, channels: list[Channel]) -> None:
        self._channels = {channel.feed.product_id: channel for channel in channels}
        self._used: dict[str, Counter[_Quota]] = {}

    def handle(self, request: Request) -> Status:
        source = request.source_id
        if not (source.strip() and source.isascii() and source.isprintable()):
            return Status.BAD_SOURCE
        if (channel := self._channels.get(request.product_id)) is None:
            return Status.BAD_PRODUCT
        if request.channel_id != channel.feed.partition:
            return Status.BAD_CHANNEL
        if isinstance(request, RetransmissionRequest):
            return self._retransmit(channel, request)
        return self._refresh(channel, request)

    def _retransmit(self, channel: Channel, request: RetransmissionRequest) -> Status:
        begin, end = request.begin_seq, request.end_seq
        if channel.recovery.retransmission is None:
            return Status.BAD_CHANNEL
        if not 0 <= end - begin < MAX_RANGE:
            return Status.BAD_RANGE
        if end < channel.history.first:
            return Status.TOO_OLD
        answer = answers.retransmission(channel.feed, channel.history, begin, end)
        queued = self._queue(request, [_RETRANSMISSIONS], channel.retransmissions, answer)
        return Status.ACCEPTED if queued else Status.REQUEST_QUOTA

    def _refresh(
        self, channel: Channel, request: SymbolIndexMappingRequest | RefreshRequest
    ) -> Status:
        feed, index = channel.feed, request.symbol_index
        is_full = index == answers.ALL_SYMBOLS
        if isinstance(request, RefreshRequest):
            is_offered = feed.has_refresh
            quotas = [_REFRESHES, _FULL_REFRESHES] if is_full else [_REFRESHES]
            answer = answers.refresh(feed, channel.history, index)
        else:
            is_offered = request.retransmit_method == 0
            quotas = [_FULL_MAPPINGS] if is_full else []
            answer = answers.mappings(feed, index)
        if not is_offered:
            return Status.BAD_MESSAGE
        if channel.recovery.refresh is None or not (is_full or index in channel.indexes):
            return Status.BAD_CHANNEL
        queued = self._queue(request, quotas, channel.refreshes, channel.numbered(answer))
        return Status.ACCEPTED if queued else Status.REFRESH_QUOTA

    def _queue(
        self,
        request: Request,
        quotas: list[_Quota],
        backlog: Backlog,
        answer: Iterator[NumberedLoad],
    ) -> bool:
        source = request.source_id
        used = self._used[source] = self._used.pop(source, Counter())
        if len(self._used) > MAX_CLIENTS:
            del self._used[next(iter(self._used))]
        if not backlog.has_room(source) or any(used[quota] >= quota.most for quota in quotas):
            return False
        used.update(quotas)
        backlog.add(source, answer)
        return True
