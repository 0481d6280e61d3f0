"""The time as the core was last told it, and the datagrams that wait to be taken."""

from typing import Final

from exchange.terms import SECOND
from marketdata.sockets import Address
from marketdata.xdp.packets import HEARTBEAT, encode_packet

HEARTBEAT_INTERVAL: Final = SECOND

Datagram = tuple[Address, bytes]


class Outbox:
    def __init__(self) -> None:
        self.now = 0
        """On a clock that never steps, for timers."""
        self.wall = 0
        """For SendTime."""
        self.datagrams: list[Datagram] = []


class Group:
    """Addresses that get the same packets, and a heartbeat after an idle second."""

    def __init__(self, outbox: Outbox, *addresses: Address | None) -> None:
        self.addresses = [address for address in addresses if address is not None]
        self.heartbeat_due = outbox.now + HEARTBEAT_INTERVAL
        self._outbox = outbox

    def send(self, flag: int, seq: int, load: list[bytes]) -> None:
        outbox = self._outbox
        self._put(encode_packet(flag, seq, outbox.wall, load), is_heartbeat=not load)
        self.heartbeat_due = outbox.now + HEARTBEAT_INTERVAL

    def beat(self, next_seq: int) -> None:
        if self._outbox.now >= self.heartbeat_due:
            self.send(HEARTBEAT, next_seq, [])

    def _put(self, packet: bytes, is_heartbeat: bool) -> None:
        for address in self.addresses:
            self._outbox.datagrams.append((address, packet))
