"""Another vendor's FIX acceptor, on loopback, that behaves as a test tells it to."""

import socket
import threading
from contextlib import suppress

from gateway.wire.fields import split
from gateway.wire.framing import FrameReader, frame


class Acceptor:
    """It serves one connection. `behave(acceptor, request)` answers each D, F and G."""

    def __init__(self, behave=lambda acceptor, request: acceptor.ack(request)):
        self.received = []
        self.seq = 0
        self._behave = behave
        self._listener = socket.create_server(("127.0.0.1", 0))
        self.address = f"127.0.0.1:{self._listener.getsockname()[1]}"
        self._thread = threading.Thread(target=self._serve, daemon=True)

    def __enter__(self):
        self._thread.start()
        return self

    def __exit__(self, *error):
        self._thread.join(20)
        self._listener.close()

    def of_kind(self, kinds):
        return [message for message in self.received if message["35"] in kinds]

    def send(self, kind, body=""):
        self.seq += 1
        text = f"35={kind}|34={self.seq}|49=XNYS|56=FIRM1|52=20240102-10:00:00|{body}"
        self.socket.sendall(frame(text.replace("|", "\x01")))

    def ack(self, request):
        self.send("8", f"11={request['11']}|150=0|39=0|")

    def _serve(self):
        self.socket, reader = self._listener.accept()[0], FrameReader()
        with self.socket, suppress(OSError):
            while data := self.socket.recv(65_536):
                reader.feed(data)
                while (text := reader.read()) is not None:
                    self.received.append(message := dict(split(text)))
                    if message["35"] in "DFG":
                        self._behave(self, message)
                    elif message["35"] in "A5":
                        self.send(message["35"])
