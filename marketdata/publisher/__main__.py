"""The publisher process: records on standard input, datagrams out. It ends when its input does.

Its one argument, if any, is the descriptor of the request server's listening socket.
"""

import contextlib
import os
import select
import signal
import socket
import sys
import time
from typing import Any, Final

from exchange.terms import SECOND
from marketdata import pipe
from marketdata.publisher.core import Publisher
from marketdata.publisher.server import RequestServer
from marketdata.publisher.transmitter import Transmitter, UnreachableError

_READ_BYTES: Final = 2**18


class _Process:
    def __init__(self, source: int, listener: socket.socket | None) -> None:
        self._source = source
        self._reader = pipe.Reader()
        self._publisher = Publisher()
        self._server = RequestServer(listener, self._publisher)
        self._transmitter: Transmitter | None = None
        self._answered = 0
        self._wall = 0

    def run(self) -> None:
        while True:
            readable = self._wait()
            self._wall = time.time_ns()
            self._publisher.advance(time.monotonic_ns(), self._wall)
            self._transmit()
            if self._source in readable:
                if not (data := os.read(self._source, _READ_BYTES)):
                    break
                for record in self._reader.feed(data):
                    self._take(record)
            self._server.serve(readable)
        self._publisher.end_priming()
        self._transmit()

    def _wait(self) -> list[object]:
        due = self._publisher.deadline
        seconds = None if due is None else max(0, due - time.monotonic_ns()) / SECOND
        # Until the first Start, a request would be told that its product is unknown.
        readers: list[Any] = [self._source, *(self._server.readers() if self._transmitter else ())]
        return select.select(readers, self._server.writers(), [], seconds)[0]

    def _take(self, record: pipe.Start | pipe.News) -> None:
        if isinstance(record, pipe.Start):
            self._publisher.end_priming()
            self._transmit()
            if self._transmitter is not None:
                self._transmitter.close()
            self._transmitter = Transmitter(record, _tell)
        self._publisher.take(record)
        self._transmit()

    def _transmit(self) -> None:
        if self._transmitter is not None:
            self._transmitter.send(self._publisher.take_datagrams(), self._wall)
        while self._answered < self._publisher.beginnings:
            self._answered += 1
            _tell(pipe.READY)


def _tell(line: str) -> None:
    # If the simulator has gone, our input is about to end.
    with contextlib.suppress(BrokenPipeError):
        os.write(sys.stdout.fileno(), f"{line}\n".encode())


def main() -> None:
    # Ctrl-C reaches the whole process group. The simulator ends us, after its last events.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    listener = socket.socket(fileno=int(sys.argv[1])) if sys.argv[1:] else None
    try:
        _Process(sys.stdin.fileno(), listener).run()
    except UnreachableError as error:
        _tell(str(error))
        sys.exit(2)


if __name__ == "__main__":
    main()
