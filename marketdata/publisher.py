"""The publisher process: records on standard input, datagrams out. It ends when its input does."""

import os
import select
import signal
import sys
import time
from collections.abc import Iterable
from typing import Final

from marketdata import pipe
from marketdata.feeds import FEEDS
from marketdata.sockets import sender
from marketdata.xdp.message import Message
from marketdata.xdp.packets import HEARTBEAT, ORIGINAL, SEQUENCE_RESET, encode_packet, packet_loads

HEARTBEAT_SECONDS: Final = 1.0


class Channel:
    """One feed on its way to one address."""

    def __init__(self, name: str, start: pipe.Start) -> None:
        self.feed = FEEDS[name](start)
        self.heartbeat_due = 0.0
        self._name = name
        self._to = start.addresses[name].resolved()
        self._socket = sender(self._to, start.interface, start.ttl)
        self._failing = False
        reset = [self.feed.reset().encode()]
        self._socket.sendto(encode_packet(SEQUENCE_RESET, 1, time.time_ns(), reset), self._to)
        self._seq = 2
        self.send(self.feed.opening_state())

    def send(self, messages: Iterable[Message]) -> None:
        for load in packet_loads(messages):
            self._transmit(ORIGINAL, load)

    def beat(self) -> None:
        if time.monotonic() >= self.heartbeat_due:
            self._transmit(HEARTBEAT, [])

    def close(self) -> None:
        self._socket.close()

    def _transmit(self, flag: int, load: list[bytes]) -> None:
        """A packet that the network refuses is lost like any other, and leaves a gap."""
        try:
            self._socket.sendto(encode_packet(flag, self._seq, time.time_ns(), load), self._to)
        except OSError as error:
            if not self._failing:
                self._failing = True
                _tell(f"the {self._name} feed is losing packets: {error}")
        self._seq += len(load)
        self.heartbeat_due = time.monotonic() + HEARTBEAT_SECONDS


def _tell(line: str) -> None:
    os.write(sys.stdout.fileno(), f"{line}\n".encode())


def _open_channels(start: pipe.Start) -> list[Channel]:
    channels = []
    for name, address in start.addresses.items():
        try:
            channels.append(Channel(name, start))
        except OSError as error:
            why, mend = error.strerror or error, f"marketdata.{name} and marketdata.interface"
            _tell(f"cannot send to {address} from {start.interface} ({why}): check {mend}")
            sys.exit(2)
    _tell(pipe.READY)
    return channels


def main() -> None:
    # Ctrl-C reaches the whole process group. The simulator ends us, after its last events.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    signal.signal(signal.SIGPIPE, signal.SIG_DFL)
    source, reader = sys.stdin.fileno(), pipe.Reader()
    channels: list[Channel] = []
    while True:
        due = min((channel.heartbeat_due for channel in channels), default=None)
        wait = None if due is None else max(0.0, due - time.monotonic())
        if select.select([source], [], [], wait)[0]:
            data = os.read(source, 2**20)
            if not data:
                return
            for record in reader.feed(data):
                if isinstance(record, pipe.Start):
                    for channel in channels:
                        channel.close()
                    channels = _open_channels(record)
                    continue
                for channel in channels:
                    channel.send(m for news in record.events for m in channel.feed.messages(*news))
        for channel in channels:
            channel.beat()


if __name__ == "__main__":
    main()
