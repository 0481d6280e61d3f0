"""Follows one feed over all its groups."""

from functools import partial
from typing import Final

from exchange.terms import SECOND
from marketdata.listener.channel import Channel
from marketdata.listener.recovery.numbering import Header, Numbering, Verdict
from marketdata.listener.recovery.refresh import Refreshes
from marketdata.listener.recovery.requests import Requests
from marketdata.listener.recovery.sequence import InOrder
from marketdata.listener.recovery.witness import Witness
from marketdata.listener.symbols import Symbols
from marketdata.listener.translator import Mapping, Translator
from marketdata.listener.updates import Counts
from marketdata.xdp.control import MessageUnavailable, SequenceNumberReset, SymbolIndexMapping
from marketdata.xdp.packets import Packet, decode_packet

REFRESH_RETRY: Final = SECOND // 2
"""It doubles, up to the next, while asking brings nothing."""
SLOWEST_RETRY: Final = 16 * SECOND
_SYMBOLS_AT_ONCE: Final = 20


class Follower:
    def __init__(
        self,
        name: str,
        channel: Channel,
        mappings: dict[int, Mapping],
        told: frozenset[type],
        requests: Requests,
    ) -> None:
        self.channel = channel
        self.counts = Counts(name)
        self.translator = Translator(name, mappings)
        self._has_heard = False
        self._name, self._mappings, self._told, self._requests = name, mappings, told, requests
        self._has_snapshots = channel.refresh and name != "trades"
        self._numbering = Numbering()
        # Without a refresh, the only way to a book is the whole day again.
        replays = name == "integrated" and channel.retransmission and not channel.refresh
        self._begin(joining=not replays)

    def _begin(self, joining: bool) -> None:
        self.symbols = Symbols(
            self._mappings, self.translator, self._told, self.counts, self._has_snapshots
        )
        means = Channel(retransmission=self.channel.retransmission, refresh=self._has_snapshots)
        ask = partial(self._requests.retransmit, self.channel)
        self.in_order = InOrder(means, self.symbols, ask, self.counts, joining)
        self._refreshes, self._witness = Refreshes(), Witness(ask)
        self.hurry()

    def _begin_again(self, joining: bool = False) -> None:
        self.counts.resets += not joining
        self.translator.seconds.clear()
        before = {*self.symbols.known, *self.symbols.stale}
        self._begin(joining)
        self.symbols.changed = before

    def hurry(self) -> None:
        """Whatever is needed is asked for at the next wake."""
        self._ask_at, self._pause = 0, REFRESH_RETRY

    @property
    def deadline(self) -> int | None:
        times = [self.in_order.deadline, self._witness.deadline]
        if self._requests.is_connected and (self._needs_mappings or self._needs_snapshots):
            times.append(self._ask_at)
        return min((time for time in times if time is not None), default=None)

    @property
    def is_failing_over(self) -> bool:
        return self._numbering.is_failing_over(self.in_order.expected)

    @property
    def _needs_mappings(self) -> bool:
        lacking = self.symbols.has_lost and not self._refreshes.has_every_mapping
        return lacking and self.channel.refresh

    @property
    def _needs_snapshots(self) -> bool:
        return self._has_snapshots and bool(self.symbols.stale)

    def take_line(self, line: str, data: bytes, now: int) -> None:
        header = Header.of(data)
        # Half of all packets are second copies, which are not worth decoding.
        seen = header.seq > 1 and header.end <= self.in_order.expected
        messages = None if seen else decode_packet(data).messages
        reset = messages[0] if messages and isinstance(messages[0], SequenceNumberReset) else None
        verdict = self._numbering.judge(line, header, reset, now)
        self._has_heard = True
        if verdict is Verdict.RESTART:
            self._begin_again()
            messages = decode_packet(data).messages
        elif verdict is Verdict.PAST:
            return
        can_ask = self.channel.retransmission and self._requests.is_connected
        if can_ask and self._witness.hear(header, messages, now) and self.counts.refreshes:
            self._begin_again(joining=True)
            self.take_line(line, data, now)
        elif messages is not None:
            self.in_order.take(header.seq, messages, now)

    def take_retransmission(self, packet: Packet) -> None:
        if packet.send_time < self._numbering.since:
            return
        match packet.messages:
            case [MessageUnavailable() as range_, *_]:
                self.in_order.abandon(range_.begin_seq, range_.end_seq)
            case _ if self._witness.contradicts(packet):
                self._begin_again()
            case _:
                self.in_order.take_again(packet.seq, packet.messages)

    def take_refresh(self, packet: Packet, now: int) -> None:
        if packet.send_time < self._numbering.since or not self._has_heard:
            return
        for message in packet.messages:
            if isinstance(message, SymbolIndexMapping):
                self.symbols.map(message)
        before = self.counts.refreshes
        if (snapshot := self._refreshes.take(packet)) is not None:
            self.symbols.restore(snapshot, clear=self._name == "bbo")
        if self.counts.refreshes > before:
            # More may be on their way.
            self._ask_at, self._pause = now + REFRESH_RETRY, REFRESH_RETRY

    def wake(self, now: int) -> None:
        self.in_order.wake(now)
        self._witness.wake(now)
        if now < self._ask_at or not (self._needs_mappings or self._needs_snapshots):
            return
        stale, requests = self.symbols.stale, self._requests
        if self._has_snapshots:
            whole = not self.symbols.known and not 0 < len(stale) <= _SYMBOLS_AT_ONCE
            if not (whole and requests.refresh(self.channel, 0, now)):
                for index in sorted(stale)[:_SYMBOLS_AT_ONCE]:
                    requests.refresh(self.channel, index, now)
        if self._needs_mappings:
            requests.map_symbols(self.channel, now)
        self._ask_at, self._pause = now + self._pause, min(2 * self._pause, SLOWEST_RETRY)
