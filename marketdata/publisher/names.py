"""Sends to host names, which in a container network come, go and change their addresses."""

import contextlib
import threading
import time
from collections.abc import Callable
from typing import Final

from msgspec.structs import astuple, replace

from marketdata import pipe
from marketdata.publisher.outbox import Datagram
from marketdata.publisher.transmitter import Transmitter
from marketdata.sockets import Address, is_interface

LOOK_UP_SECONDS: Final = 1.0
"""How often each name is looked up, and the longest that a feed waits for the first answer."""


class Resolver:
    """Each name has a thread, as a look-up can block for seconds."""

    def __init__(self) -> None:
        self.found: dict[str, str] = {}
        """Each name's last address, so that a name server's lapse loses no packet."""
        self._tried: dict[str, threading.Event] = {}
        self._closed = threading.Event()

    def follow(self, names: set[str]) -> None:
        fresh = names - self._tried.keys()
        for name in fresh:
            self._tried[name] = threading.Event()
            threading.Thread(target=self._look_up, args=[name], daemon=True).start()
        deadline = time.monotonic() + LOOK_UP_SECONDS
        for name in fresh:
            self._tried[name].wait(deadline - time.monotonic())

    def close(self) -> None:
        self._closed.set()

    def _look_up(self, name: str) -> None:
        while not self._closed.is_set():
            with contextlib.suppress(OSError):
                self.found[name] = Address(name, 0).resolved().host
            self._tried[name].set()
            self._closed.wait(LOOK_UP_SECONDS)


class NamedTransmitter:
    """Packets for a name that has no address yet are lost, as they are when nobody listens."""

    def __init__(
        self, start: pipe.Start, resolver: Resolver, complain: Callable[[str], None]
    ) -> None:
        self._start, self._resolver, self._complain = start, resolver, complain
        self._feeds = {
            address: feed
            for feed, line_a in start.addresses.items()
            for address in (line_a, *astuple(start.recovery.get(feed, pipe.Recovery())))
            if address is not None
        }
        names = {address.host for address in self._feeds if not is_interface(address.host)}
        resolver.follow(names)
        self._aim()
        for name in sorted(names - self._found.keys()):
            complain(f"{name} has no address: its packets are lost until it has one")

    def send(self, datagrams: list[Datagram], wall: int) -> None:
        if self._found != self._resolver.found:
            self.close()
            self._aim()
        targets = self._targets
        self._transmitter.send([(targets[to], p) for to, p in datagrams if to in targets], wall)

    def close(self) -> None:
        self._transmitter.close()

    def _aim(self) -> None:
        self._found = found = self._resolver.found.copy()
        self._targets = {
            address: address._replace(host=host)
            for address in self._feeds
            if is_interface(host := found.get(address.host, address.host))
        }
        # A transmitter treats all the addresses of a feed alike, so the first stands for line A.
        by_feed: dict[str, list[Address]] = {}
        for address, target in self._targets.items():
            by_feed.setdefault(self._feeds[address], []).append(target)
        start = replace(
            self._start,
            addresses={feed: targets[0] for feed, targets in by_feed.items()},
            recovery={feed: pipe.Recovery(*targets[1:]) for feed, targets in by_feed.items()},
        )
        self._transmitter = Transmitter(start, self._complain)
