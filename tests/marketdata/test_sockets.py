import pytest

from marketdata.sockets import Address


@pytest.mark.parametrize(
    ("text", "host", "port"),
    [
        ("239.1.2.3:1", "239.1.2.3", 1),
        ("sim-1.lab:65535", "sim-1.lab", 65535),
        ("[::1]:9", "::1", 9),
    ],
)
def test_an_address_reads_and_prints_alike(text, host, port):
    assert (Address.parse(text), str(Address(host, port))) == ((host, port), text)


@pytest.mark.parametrize(
    "text", ["", "a", ":1", "a:", "a:0", "a:65536", "a b:1", "udp://a:1", "\0:1"]
)
def test_anything_else_is_not_an_address(text):
    with pytest.raises(ValueError, match="is not HOST:PORT"):
        Address.parse(text)
