import socket

import pytest

from gateway.wire.framing import frame
from pillarsim.client import Client, ClientError
from pillarsim.client.session import Session


@pytest.fixture
def link():
    """A session, and the socket at its other end."""
    with socket.create_server(("127.0.0.1", 0)) as listener:
        session = Session(*listener.getsockname(), "ALPHA", "XNYS", 20)
        with listener.accept()[0] as peer:
            yield session, peer
        session.close()


def test_a_message_is_read_only_once_it_is_whole(link):
    session, peer = link
    *most, last = frame("35=8\x0158=hi\x01")
    for byte in most:
        peer.sendall(bytes([byte]))
        assert session.receive(0) is None
    peer.sendall(bytes([last]))
    assert session.receive().text == "hi"


@pytest.mark.parametrize(
    ("asked", "answer"),
    [("35=1|112=ping|", ["|35=0|", "|112=ping|"]), ("35=2|52=x|7=1|16=0|", ["|35=4|", "|123=Y|"])],
)
def test_test_requests_and_resend_requests_are_answered_unseen(link, asked, answer):
    session, peer = link
    peer.sendall(frame(asked.replace("|", "\x01")) + frame("35=8\x01"))
    assert session.receive().fields[35] == "8"
    sent = peer.recv(1000).decode().replace("\x01", "|")
    assert [part for part in answer if part in sent] == answer


@pytest.mark.parametrize(
    ("data", "error"),
    [
        (b"HTTP/1.0 400 Bad Request\r\n", "does not speak FIX"),
        (frame("35=0\x01").replace(b"35=0", b"35=1"), "wrong BodyLength or CheckSum"),
        (b"", "closed the connection"),
    ],
)
def test_a_broken_peer_is_an_error(link, data, error):
    session, peer = link
    peer.sendall(data)
    peer.shutdown(socket.SHUT_WR)
    with pytest.raises(ClientError, match=error):
        session.receive()


def test_a_closed_port_and_a_silent_one_are_errors():
    with socket.socket() as port:
        port.bind(("127.0.0.1", 0))
        with pytest.raises(ClientError, match="is it running"):
            Client("ALPHA", port=port.getsockname()[1])
        port.listen()
        with pytest.raises(ClientError, match="no answer within"):
            Client("ALPHA", port=port.getsockname()[1], timeout=0.05)
