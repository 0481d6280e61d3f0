"""Feed updates from the network, and XDP messages from a capture."""

import contextlib
import http.client
import json
import math
import select
import socket
import sys
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any, Final, Self

from msgspec.structs import asdict

from marketdata.listener import Listener, Mapping, Update
from marketdata.sockets import Address, receiver
from marketdata.xdp.message import Message, XdpError
from marketdata.xdp.packets import decode_packet
from pillarsim.errors import UserError

_IDLE_SECONDS: Final = 0.2


class Directory:
    """Asks the control API for what the feeds said before we joined them."""

    def __init__(self, control: Address) -> None:
        self._control = control

    def get(self, path: str, key: str) -> Any:
        try:
            with contextlib.closing(http.client.HTTPConnection(*self._control, timeout=5)) as link:
                link.request("GET", path)
                return json.load(link.getresponse())[key]
        except (OSError, ValueError, LookupError, TypeError, http.client.HTTPException):
            mend = "start `pillar-sim serve`, or give --control"
            raise UserError(f"no control API answers at {self._control}: {mend}") from None


class Subscription:
    def __init__(
        self, feeds: dict[str, Address], interface: str | None, directory: Directory | None
    ) -> None:
        if directory is not None:
            announced = directory.get("/feeds", "feeds")
            feeds = feeds or {name: Address.parse(text) for name, text in announced.items()}
            interface = interface or directory.get("/feeds", "interface")
        if not feeds:
            raise UserError("that simulator has no feeds: set bbo or trades under [marketdata]")
        self._sockets: dict[socket.socket, str] = {}
        for name, address in feeds.items():
            try:
                self._sockets[receiver(address, interface or "127.0.0.1")] = name
            except OSError as error:
                self.__exit__()
                raise UserError(f"cannot listen to the {name} feed at {address}: {error}") from None
        # Taken after joining, so that nothing falls between the two.
        self.snapshot: list[dict[str, Any]] = (
            directory.get("/symbols", "symbols") if directory else []
        )
        known = {row["index"]: Mapping(row["symbol"], row["price_scale"]) for row in self.snapshot}
        self._listener = Listener(known)
        where = ", ".join(f"{name} at {address}" for name, address in feeds.items())
        print(f"Listening to {where}", file=sys.stderr, flush=True)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        for udp in self._sockets:
            udp.close()

    def updates(self, seconds: float | None, count: int | None) -> Iterator[Update | None]:
        """Yields None while the feeds are idle, so that a display can catch up."""
        deadline = math.inf if seconds is None else time.monotonic() + seconds
        seen = 0
        while (left := deadline - time.monotonic()) > 0:
            readable = select.select(list(self._sockets), [], [], min(left, _IDLE_SECONDS))[0]
            if not readable:
                yield None
            for udp in readable:
                for update in self._read(udp):
                    yield update
                    seen += 1
                    if seen == count:
                        return

    def _read(self, udp: socket.socket) -> Iterator[Update]:
        feed = self._sockets[udp]
        try:
            yield from self._listener.updates(feed, decode_packet(udp.recv(65_536)))
        except XdpError as error:
            print(f"Skipped a datagram on the {feed} feed: {error}", file=sys.stderr)


def captured_messages(path: Path) -> Iterator[dict[str, object]]:
    """Each message with its fields as they are on the wire."""
    from marketdata.capture import datagrams

    decoded, skipped = 0, 0
    try:
        for channel, data in datagrams(path):
            try:
                packet = decode_packet(data)
            except XdpError as error:
                skipped += 1
                print(f"Skipped a datagram to {channel}: {error}", file=sys.stderr)
                continue
            decoded += 1
            if not packet.messages:
                yield {"channel": channel, "seq": packet.seq, "message": "Heartbeat"}
            for seq, message in enumerate(packet.messages, packet.seq):
                fields = asdict(message) if isinstance(message, Message) else message._asdict()
                yield {"channel": channel, "seq": seq, "message": type(message).__name__, **fields}
    except XdpError as error:
        raise UserError(f"{path}: {error}") from None
    except BrokenPipeError:
        raise
    except OSError as error:
        raise UserError(f"{path}: cannot be read: {error.strerror}") from None
    if not decoded:
        raise UserError(f"{path}: none of its {skipped} UDP datagrams is an XDP packet")
