"""One connection to the request server: bytes in, bytes out."""

from collections.abc import Callable
from typing import Final

from exchange.terms import SECOND
from marketdata.publisher.outbox import Outbox
from marketdata.publisher.requests.desk import Request, Status
from marketdata.xdp import control, packets
from marketdata.xdp.message import HEADER, U32, XdpError

HEARTBEAT_INTERVAL: Final = 60 * SECOND
HEARTBEAT_PATIENCE: Final = 5 * SECOND
MAX_UNREAD_BYTES: Final = 2**20

_FromClient = Request | control.HeartbeatResponse

_FROM_CLIENTS: Final[dict[tuple[int, int], type[_FromClient]]] = {
    (packets.size_of(kind), kind.TYPE): kind
    for kind in (
        control.RetransmissionRequest,
        control.HeartbeatResponse,
        control.SymbolIndexMappingRequest,
        control.RefreshRequest,
    )
}


class Conversation:
    def __init__(self, outbox: Outbox, handle: Callable[[Request], Status]) -> None:
        self.replies = bytearray()
        """Whoever carries them deletes what it has sent."""
        self.is_over = False
        """Set by either side. The connection is then to be closed."""
        self._outbox = outbox
        self._handle = handle
        self._received = bytearray()
        self._seq = 1
        self._heartbeat_due = outbox.now + HEARTBEAT_INTERVAL
        self._hang_up_at: int | None = None

    @property
    def deadline(self) -> int:
        return self._heartbeat_due if self._hang_up_at is None else self._hang_up_at

    def receive(self, data: bytes) -> None:
        received = self._received
        received += data
        while len(received) >= 2 and not self.is_over:
            size = int.from_bytes(received[:2], "little")
            if not packets.PACKET_HEADER.size <= size <= packets.MAX_PACKET:
                # Nothing marks where the next packet begins.
                self._refuse(0)
                self.is_over = True
            elif len(received) < size:
                return
            else:
                self._read_packet(bytes(received[:size]))
                del received[:size]

    def send_due(self) -> None:
        now = self._outbox.now
        if now < self.deadline:
            return
        if self._hang_up_at is not None:
            self.is_over = True
            return
        self._send(packets.HEARTBEAT, [])
        self._heartbeat_due, self._hang_up_at = now + HEARTBEAT_INTERVAL, now + HEARTBEAT_PATIENCE

    def _read_packet(self, packet: bytes) -> None:
        first_seq = packets.PACKET_HEADER.unpack_from(packet)[3]
        try:
            messages = packets.messages_of(packet)
        except XdpError:
            self._refuse(first_seq)
            return
        for seq, data in enumerate(messages, first_seq):
            kind = _FROM_CLIENTS.get(HEADER.unpack_from(data))
            if kind is None:
                self._refuse(seq)
            elif isinstance(message := kind.decode(data[HEADER.size :]), control.HeartbeatResponse):
                self._hang_up_at = None
            else:
                self._answer(seq, message)

    def _answer(self, seq: int, request: Request) -> None:
        begin = end = 0
        if isinstance(request, control.RetransmissionRequest):
            begin, end = request.begin_seq, request.end_seq
        source = request.source_id.encode("ascii", "replace").decode()
        about = source, request.product_id, request.channel_id, self._handle(request)
        self._respond(control.RequestResponse(seq & U32, begin, end, *about))

    def _refuse(self, seq: int) -> None:
        self._respond(control.RequestResponse(seq & U32, 0, 0, "", 0, 0, Status.BAD_MESSAGE))

    def _respond(self, response: control.RequestResponse) -> None:
        self._send(packets.ORIGINAL, [response.encode()])

    def _send(self, flag: int, load: list[bytes]) -> None:
        self.replies += packets.encode_packet(flag, self._seq, self._outbox.wall, load)
        self._seq = (self._seq + len(load)) & U32
        if len(self.replies) > MAX_UNREAD_BYTES:
            self.is_over = True
