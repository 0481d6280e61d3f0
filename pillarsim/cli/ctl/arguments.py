"""The arguments that several subcommands take."""

from enum import StrEnum
from typing import Annotated

from typer import Argument


class Switch(StrEnum):
    ON = "on"
    OFF = "off"


OnOrOff = Annotated[Switch, Argument(metavar="SWITCH", help="on or off.")]
SymbolName = Annotated[str, Argument(metavar="SYMBOL", help="One that `ctl symbols` lists.")]
CompId = Annotated[str, Argument(metavar="COMP_ID", help="One that `ctl sessions` lists.")]
Mic = Annotated[str, Argument(metavar="MIC", help="An Away Market, such as XNAS.")]
