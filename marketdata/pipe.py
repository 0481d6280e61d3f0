"""What the simulator tells its publisher: length-prefixed MessagePack records.

The publisher answers each Start with a line on its standard output: READY, or what went wrong.
"""

import struct
from typing import Final, Literal

import msgspec
from msgspec import Struct

from exchange.events import Published
from marketdata.listing import Listing
from marketdata.sockets import Address

READY: Final = "ready"

_LENGTH: Final = struct.Struct("<I")


class Recovery(Struct, frozen=True):
    """Where a feed goes besides line A."""

    b: Address | None = None
    retransmission: Address | None = None
    refresh: Address | None = None


class Start(Struct, tag=True):
    """Begins every feed afresh: at start-up, on a reset and on each new day."""

    time: int
    mic: str
    market_id: int
    addresses: dict[str, Address]
    """Each feed's line A."""
    interface: str
    ttl: int
    listings: list[Listing]
    recovery: dict[str, Recovery] = {}
    request_server: Address | None = None
    """As configured, so its port may be 0."""
    pcap: str | None = None
    priming_seconds: int = 0
    failover: bool = False
    """Handlers have seen these feeds today, from a publisher that is gone."""
    partition: int = 1
    """The SystemID of its symbols, and the ChannelID of each feed."""


class News(Struct, tag=True):
    events: list[tuple[int, Published]]
    """Each with its simulated time."""


class Fault(Struct, frozen=True):
    kind: Literal["lose", "double", "reorder"]
    line: Literal["a", "b", "both"]
    count: int | None
    """How many packets it strikes. With None it never ends."""
    probability: float = 1.0
    seed: int = 0


class AddFault(Struct, tag=True):
    """It takes the place of one of the same kind and line, and lasts until the next Start."""

    feed: str
    fault: Fault


class ClearFaults(Struct, tag=True):
    feed: str


Change = News | AddFault | ClearFaults
Record = Start | Change

_encoder: Final = msgspec.msgpack.Encoder()
_decoder: Final = msgspec.msgpack.Decoder(Record)


def encode(record: Record) -> bytes:
    data = _encoder.encode(record)
    return _LENGTH.pack(len(data)) + data


class Reader:
    def __init__(self) -> None:
        self._buffer = bytearray()

    def feed(self, data: bytes) -> list[Record]:
        self._buffer += data
        records = []
        while len(self._buffer) >= _LENGTH.size:
            end = _LENGTH.size + _LENGTH.unpack_from(self._buffer)[0]
            if len(self._buffer) < end:
                break
            records.append(_decoder.decode(self._buffer[_LENGTH.size : end]))
            del self._buffer[:end]
        return records
