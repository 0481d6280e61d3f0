"""The publisher process: records on standard input, datagrams out. It ends when its input does.

Its one argument, if any, is the descriptor of the request server's listening socket.
"""

import contextlib
import os
import signal
import socket
import sys

from marketdata.publisher.loop import Loop
from marketdata.publisher.transmitter import UnreachableError


def _tell(line: str) -> None:
    # If the simulator has gone, our input is about to end.
    with contextlib.suppress(BrokenPipeError):
        os.write(sys.stdout.fileno(), f"{line}\n".encode())


def main() -> None:
    # Ctrl-C reaches the whole process group. The simulator ends us, after its last events.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    try:
        Loop(sys.stdin.fileno(), _tell, lambda _: socket.socket(fileno=int(sys.argv[1]))).run()
    except UnreachableError as error:
        _tell(str(error))
        sys.exit(2)


if __name__ == "__main__":
    main()
