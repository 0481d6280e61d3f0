"""The keys of [control], and where the token comes from."""

import os
import re
from typing import Annotated, Final

from msgspec import Meta, field

from pillarsim.errors import UserError
from pillarsim.settings.kinds import Flag, Host, Port, Table

TOKEN_VARIABLE: Final = "PILLAR_SIM_TOKEN"

_TOKEN: Final = r"\A[!-~]{1,256}\Z"
_TOKEN_TEXT: Final = "1 to 256 ASCII characters with no spaces"


class ControlTable(Table, frozen=True):
    host: Host = "127.0.0.1"
    port: Port = 8080
    token: Annotated[str, Meta(pattern=_TOKEN, description=f"{_TOKEN_TEXT}, in quotes")] | None = (
        None
    )
    allow_no_token: Flag = False
    allowed_hosts: Annotated[
        list[Annotated[str, Meta(pattern=r"\A[A-Za-z0-9_.-]+\Z")]],
        Meta(description='a list of names without ports: ["sim.example.com"]'),
    ] = field(default_factory=list)


def token_from_environment() -> str | None:
    """An empty variable counts as none, as Compose and CI systems pass one that is not set."""
    token = os.environ.get(TOKEN_VARIABLE, "").strip()
    if token and re.match(_TOKEN, token) is None:
        raise UserError(f"{TOKEN_VARIABLE} must be {_TOKEN_TEXT}")
    return token or None
