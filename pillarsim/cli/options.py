"""The options and the kinds of value that several subcommands take."""

from typing import Annotated, Final

from typer import Option

from marketdata.sockets import Address
from pillarsim.errors import UserError

DEFAULT_CONTROL: Final = "127.0.0.1:8080"

ControlOption = Annotated[
    str | None,
    Option(
        "--control",
        metavar="HOST:PORT",
        help=f"The control API. Otherwise PILLAR_SIM_URL, or {DEFAULT_CONTROL}. "
        "Its token comes from PILLAR_SIM_TOKEN.",
    ),
]
JsonOption = Annotated[bool, Option("--json", help="Print the API's reply instead.")]


def read_address(option: str, text: str) -> Address:
    return _parse(text, f"{option} {text!r} is not HOST:PORT, such as 127.0.0.1:9878")


def read_control(text: str, source: str = "--control") -> Address:
    """Its URL will do, as the start-up lines give it."""
    bare = text.removeprefix("http://").removesuffix("/")
    return _parse(bare, f"{source} {text!r} is not HOST:PORT, such as {DEFAULT_CONTROL}")


def _parse(text: str, complaint: str) -> Address:
    try:
        return Address.parse(text)
    except ValueError:
        raise UserError(complaint) from None
