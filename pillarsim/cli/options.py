"""Reads the kinds of value that several subcommands take."""

from marketdata.sockets import Address
from pillarsim.errors import UserError


def read_address(option: str, text: str) -> Address:
    try:
        return Address.parse(text)
    except ValueError:
        raise UserError(f"{option} {text!r} is not HOST:PORT, such as 127.0.0.1:9878") from None
