"""The subcommands about a trade that has happened."""

from typing import Annotated

from typer import Argument, Option

from pillarsim.cli.ctl.command import Commands
from pillarsim.cli.ctl.layout import cell
from pillarsim.client import Control
from pillarsim.errors import UserError

commands = Commands("Trades")

ExecId = Annotated[
    str,
    Argument(metavar="EXEC_ID", help="Tag 17 of any party's fill, as `ctl messages` shows it."),
]


@commands.add("bust 42")
def bust(api: Control, exec_id: ExecId) -> list[str]:
    """Void a trade, for every party to it."""
    api.bust(exec_id)
    return [f"Busted the trade of ExecID {exec_id}"]


@commands.add("correct 42 --price 50.02")
def correct(
    api: Control,
    exec_id: ExecId,
    *,
    price: Annotated[str | None, Option(help="The new price.")] = None,
    size: Annotated[int | None, Option(metavar="SHARES", help="A smaller size.")] = None,
) -> list[str]:
    """Change a trade's price or size. Only NYSE Chicago does."""
    if price is None and size is None:
        raise UserError("give --price, --size or both")
    now = api.correct(exec_id, price=price, size=size)
    return [f"Corrected the trade to {now.size} at {now.price}"]


@commands.add("review 42")
def review(
    api: Control,
    exec_id: ExecId,
    *,
    securities: Annotated[int, Option(help="How many the same event touched.")] = 1,
) -> list[str]:
    """Bust a trade if it is clearly erroneous under Rule 7.10."""
    found = api.review(exec_id, securities)
    verdict = "Busted as clearly erroneous" if found.busted else "The trade stands"
    return [f"{verdict}: the threshold is {cell(found.percent)}% from {found.reference}"]
