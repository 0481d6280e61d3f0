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
        help=f"The control API, by default {DEFAULT_CONTROL}. PILLAR_SIM_TOKEN is its token.",
    ),
]
JsonOption = Annotated[bool, Option("--json", help="Print the API's reply instead.")]


def read_address(option: str, text: str) -> Address:
    try:
        return Address.parse(text)
    except ValueError:
        sample = DEFAULT_CONTROL if option == "--control" else "127.0.0.1:9878"
        raise UserError(f"{option} {text!r} is not HOST:PORT, such as {sample}") from None
