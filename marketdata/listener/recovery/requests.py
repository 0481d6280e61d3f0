"""The client's side of the request server: bytes in, bytes out, within the quotas."""

from collections import defaultdict, deque
from typing import Final

from exchange.terms import SECOND
from marketdata.listener.channel import Channel
from marketdata.xdp import control
from marketdata.xdp.message import Message
from marketdata.xdp.packets import HEARTBEAT, ORIGINAL, decode_packet, encode_packet

LONGEST_RANGE: Final = 1_000
_DAY: Final = 86_400 * SECOND
_QUOTAS: Final = {"ranges": 10_000, "refreshes": 5_000, "whole refreshes": 500, "mappings": 500}
_ACCEPTED: Final = "0"


class Requests:
    def __init__(self, source_id: str) -> None:
        self.is_connected = False
        self._source_id = source_id
        self._asked: defaultdict[str, deque[int]] = defaultdict(deque)
        self._incoming, self._outgoing = bytearray(), bytearray()
        self._seq = 1

    def set_connected(self, connected: bool) -> None:
        self.is_connected, self._seq = connected, 1
        self._incoming.clear()
        self._outgoing.clear()

    def outgoing(self) -> bytes:
        data = bytes(self._outgoing)
        self._outgoing.clear()
        return data

    def receive(self, data: bytes, now: int) -> list[control.RequestResponse]:
        """Answers heartbeats, and returns the refusals."""
        buffer, refusals = self._incoming, []
        buffer += data
        while len(buffer) >= 2 and len(buffer) >= (size := int.from_bytes(buffer[:2], "little")):
            packet = decode_packet(bytes(buffer[:size]))
            del buffer[:size]
            if packet.flag == HEARTBEAT:
                self._send(control.HeartbeatResponse(self._source_id), now)
            for message in packet.messages:
                if isinstance(message, control.RequestResponse) and message.status != _ACCEPTED:
                    refusals.append(message)
        return refusals

    def retransmit(self, channel: Channel, first: int, last: int, now: int) -> bool:
        """Like the two below, it returns whether the request could be sent."""
        request = control.RetransmissionRequest(first, last, *self._names(channel))
        return self._send(request, now, "ranges")

    def refresh(self, channel: Channel, index: int, now: int) -> bool:
        """Index 0 is every symbol."""
        quotas = ("refreshes",) if index else ("refreshes", "whole refreshes")
        return self._send(control.RefreshRequest(index, *self._names(channel)), now, *quotas)

    def map_symbols(self, channel: Channel, now: int) -> bool:
        request = control.SymbolIndexMappingRequest(0, *self._names(channel))
        return self._send(request, now, "mappings")

    def _names(self, channel: Channel) -> tuple[str, int, int]:
        return self._source_id, channel.product_id, channel.channel_id

    def _send(self, message: Message, now: int, *quotas: str) -> bool:
        if not self.is_connected or not all(self._has_room(quota, now) for quota in quotas):
            return False
        for quota in quotas:
            self._asked[quota].append(now)
        self._outgoing += encode_packet(ORIGINAL, self._seq, now, [message.encode()])
        self._seq += 1
        return True

    def _has_room(self, quota: str, now: int) -> bool:
        """We count over any 24 hours, as we cannot know when the server's day begins."""
        times = self._asked[quota]
        while times and times[0] <= now - _DAY:
            times.popleft()
        return len(times) < _QUOTAS[quota]
