"""`ctl` itself, and the options that may stand before or after its subcommand."""

from dataclasses import dataclass
from importlib import import_module
from typing import Any, Final

import typer
from typer.core import TyperGroup

from pillarsim.cli.examples import examples
from pillarsim.cli.options import ControlOption, JsonOption

_TOPICS: Final = ("service", "symbols", "story", "states", "trades", "sessions", "faults")


@dataclass(frozen=True)
class Shared:
    control: str | None
    as_json: bool


class _LazyGroup(TyperGroup):
    """Builds its subcommands only when asked for one, or they would slow every other command."""

    def list_commands(self, ctx: Any) -> list[str]:
        self._load()
        return super().list_commands(ctx)

    def get_command(self, ctx: Any, cmd_name: str) -> Any:
        self._load()
        return super().get_command(ctx, cmd_name)

    def _load(self) -> None:
        for topic in () if self.commands else _TOPICS:
            commands = import_module(f"{__package__}.topics.{topic}").commands
            self.commands.update(typer.main.get_group(commands.app).commands)


ctl = typer.Typer(
    name="ctl",
    cls=_LazyGroup,
    no_args_is_help=True,
    epilog=examples(
        "ctl book ACME", "ctl halt ACME", "ctl clock --to 15:59:50", "ctl symbols --json"
    ),
)


@ctl.callback()
def options(ctx: typer.Context, control: ControlOption = None, as_json: JsonOption = False) -> None:
    """Look at a running simulator, and control its market.

    Exits with 1 if the simulator's state forbids the call, and 2 for a mistake or no answer.
    """
    ctx.obj = Shared(control, as_json)
