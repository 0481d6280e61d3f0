"""Puts datagrams on the network, and in the pcap file."""

import socket
from collections.abc import Callable
from typing import NamedTuple

from msgspec.structs import astuple

from marketdata import pipe
from marketdata.publisher.outbox import Datagram
from marketdata.publisher.pcap import Framer, PcapFile
from marketdata.sockets import Address, sender, source_host


class _Route(NamedTuple):
    feed: str
    udp: socket.socket
    to: Address
    framer: Framer


class UnreachableError(Exception):
    """Says which address, why, and what to mend."""


class Transmitter:
    def __init__(self, start: pipe.Start, complain: Callable[[str], None]) -> None:
        self._complain = complain
        self._failing: set[str] = set()
        self._routes = {
            address: _route(name, address, start)
            for name, line_a in start.addresses.items()
            for address in (line_a, *astuple(start.recovery.get(name, pipe.Recovery())))
            if address is not None
        }
        self._path = start.pcap
        self._pcap: PcapFile | None = None
        try:
            self._pcap = None if start.pcap is None else PcapFile(start.pcap)
        except OSError as error:
            self._stop_recording(error)

    def send(self, datagrams: list[Datagram], wall: int) -> None:
        """A packet that the network refuses is lost like any other, and leaves a gap."""
        routes = self._routes
        for address, packet in datagrams:
            feed, udp, to, _ = routes[address]
            try:
                udp.sendto(packet, to)
            except OSError as error:
                if feed not in self._failing:
                    self._failing.add(feed)
                    self._complain(f"the {feed} feed is losing packets: {error}")
        if self._pcap is not None and datagrams:
            records = (routes[address].framer.record(wall, packet) for address, packet in datagrams)
            try:
                self._pcap.append(b"".join(records))
            except OSError as error:
                self._stop_recording(error)

    def close(self) -> None:
        for route in self._routes.values():
            route.udp.close()
        self._close_pcap()

    def _close_pcap(self) -> None:
        if self._pcap is not None:
            self._pcap.close()
            self._pcap = None

    def _stop_recording(self, error: OSError) -> None:
        self._close_pcap()
        why = error.strerror or error
        self._complain(f"{self._path} gets no more packets until the feeds begin again ({why})")


def _route(feed: str, address: Address, start: pipe.Start) -> _Route:
    try:
        to = address.resolved()
        host = source_host(to, start.interface)
        udp = sender(to, start.interface, start.ttl)
        udp.bind(("", 0))
    except OSError as error:
        why, mend = error.strerror or error, f"marketdata.{feed} and marketdata.interface"
        raise UnreachableError(
            f"cannot send to {address} from {start.interface} ({why}): check {mend}"
        ) from None
    return _Route(feed, udp, to, Framer(Address(host, udp.getsockname()[1]), to, start.ttl))
