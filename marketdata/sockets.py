"""UDP sockets for a multicast group or a unicast address."""

import ipaddress
import re
import socket
from typing import Final, NamedTuple

_RECEIVE_BUFFER: Final = 4 * 2**20
_ADDRESS: Final = re.compile(r"([\w.-]+|\[[0-9A-Fa-f:.]+\]):([0-9]{1,5})", re.ASCII)


class Address(NamedTuple):
    host: str
    port: int

    @classmethod
    def parse(cls, text: str) -> "Address":
        match = _ADDRESS.fullmatch(text.strip())
        if match is None or not 0 < int(match[2]) < 2**16:
            raise ValueError(f"{text!r} is not HOST:PORT, such as 239.255.7.1:11001")
        return cls(match[1].strip("[]"), int(match[2]))

    def __str__(self) -> str:
        return f"[{self.host}]:{self.port}" if ":" in self.host else f"{self.host}:{self.port}"

    @property
    def is_everywhere(self) -> bool:
        """It stands for every interface, so it is not an address to call."""
        return self.host in ("0.0.0.0", "::")

    def resolved(self) -> "Address":
        try:
            return Address(socket.gethostbyname(self.host), self.port)
        except UnicodeError:
            raise OSError(f"{self.host!r} is not a host name") from None


def is_interface(text: str) -> bool:
    """An interface is named by its IPv4 address."""
    try:
        ipaddress.IPv4Address(text)
    except ValueError:
        return False
    return True


def is_group(address: Address) -> bool:
    return ipaddress.IPv4Address(address.host).is_multicast


def sender(to: Address, interface: str, ttl: int) -> socket.socket:
    """`to` is resolved. `interface` and `ttl` matter for multicast only."""
    udp = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
    try:
        if is_group(to):
            udp.setsockopt(socket.IPPROTO_IP, socket.IP_MULTICAST_IF, socket.inet_aton(interface))
            udp.setsockopt(socket.IPPROTO_IP, socket.IP_MULTICAST_TTL, ttl)
            udp.setsockopt(socket.IPPROTO_IP, socket.IP_MULTICAST_LOOP, 1)
    except OSError:
        udp.close()
        raise
    return udp


def source_host(to: Address, interface: str) -> str:
    """Where packets to `to` come from. It sends nothing, and raises OSError if there is no way."""
    with sender(to, interface, 0) as probe:
        probe.connect(to)
        return str(probe.getsockname()[0])


def receiver(address: Address, interface: str) -> socket.socket:
    address = address.resolved()
    udp = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
    try:
        udp.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, _RECEIVE_BUFFER)
        if is_group(address):
            udp.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
            membership = socket.inet_aton(address.host) + socket.inet_aton(interface)
            udp.setsockopt(socket.IPPROTO_IP, socket.IP_ADD_MEMBERSHIP, membership)
        udp.bind(address)
    except OSError:
        udp.close()
        raise
    return udp
