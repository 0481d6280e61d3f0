"""Datagrams: a 16-byte header, then whole messages."""

import struct
from collections.abc import Iterable, Iterator
from typing import Final, NamedTuple

from exchange.terms import SECOND
from marketdata.xdp import control, integrated, top
from marketdata.xdp.message import HEADER, Message, XdpError

MAX_PACKET: Final = 1400

# DeliveryFlag
HEARTBEAT: Final = 1
FAILOVER: Final = 10
ORIGINAL: Final = 11
SEQUENCE_RESET: Final = 12
RETRANSMISSION: Final = 13
RETRANSMISSION_PART: Final = 15
REFRESH: Final = 17
REFRESH_START: Final = 18
REFRESH_PART: Final = 19
REFRESH_END: Final = 20
UNAVAILABLE: Final = 21

_PACKET_HEADER: Final = struct.Struct("<HBBIII")
_TYPES: Final[dict[int, type[Message]]] = {
    kind.TYPE: kind
    for kind in (*control.MESSAGES, *control.REQUEST_MESSAGES, *top.MESSAGES, *integrated.MESSAGES)
}


class UnknownMessage(NamedTuple):
    type: int
    size: int


class Packet(NamedTuple):
    flag: int
    seq: int
    send_time: int
    """Nanoseconds since the epoch."""
    messages: list[Message | UnknownMessage]


def encode_packet(flag: int, seq: int, send_time: int, messages: list[bytes]) -> bytes:
    body = b"".join(messages)
    size = _PACKET_HEADER.size + len(body)
    return _PACKET_HEADER.pack(size, flag, len(messages), seq, *divmod(send_time, SECOND)) + body


def packet_loads(messages: Iterable[Message]) -> Iterator[list[bytes]]:
    """Encodes messages, and groups them so that each group fits one packet."""
    load: list[bytes] = []
    size = _PACKET_HEADER.size
    for message in messages:
        data = message.encode()
        if size + len(data) > MAX_PACKET:
            yield load
            load, size = [], _PACKET_HEADER.size
        load.append(data)
        size += len(data)
    if load:
        yield load


def decode_packet(data: bytes) -> Packet:
    if len(data) < _PACKET_HEADER.size:
        raise XdpError(f"{len(data)} bytes are too few for a packet header")
    size, flag, count, seq, seconds, nanoseconds = _PACKET_HEADER.unpack_from(data)
    if size != len(data):
        raise XdpError(f"PktSize is {size}, but the datagram has {len(data)} bytes")
    messages: list[Message | UnknownMessage] = []
    offset = _PACKET_HEADER.size
    while offset + HEADER.size <= size:
        length, code = HEADER.unpack_from(data, offset)
        if not HEADER.size <= length <= size - offset:
            raise XdpError(f"the message at byte {offset} has a MsgSize of {length}")
        kind = _TYPES.get(code)
        body = data[offset + HEADER.size : offset + length]
        messages.append(UnknownMessage(code, length) if kind is None else kind.decode(body))
        offset += length
    if offset != size or len(messages) != count:
        raise XdpError(
            f"NumberMsgs is {count}, but the packet holds {len(messages)} whole messages"
        )
    return Packet(flag, seq, seconds * SECOND + nanoseconds, messages)
