"""Makes a subcommand of a function that calls the API and says the reply in lines."""

import inspect
from collections.abc import Callable, Iterable
from typing import Concatenate, ParamSpec

import typer

from pillarsim.cli.ctl.calling import carry_out
from pillarsim.cli.ctl.group import Shared
from pillarsim.cli.examples import examples
from pillarsim.cli.options import ControlOption, JsonOption
from pillarsim.client import Control

P = ParamSpec("P")
Action = Callable[Concatenate[Control, P], Iterable[str]]


class Commands:
    """Those under one heading of `ctl --help`."""

    def __init__(self, heading: str) -> None:
        self.app = typer.Typer()
        self._heading = heading

    def add(self, *shown: str) -> Callable[[Action[P]], Action[P]]:
        """`shown` are its examples, each from after `ctl`."""

        def register(action: Action[P]) -> Action[P]:
            self.app.command(
                action.__name__.replace("_", "-"),
                help=inspect.getdoc(action),
                epilog=examples(*(f"ctl {each}" for each in shown)),
                rich_help_panel=self._heading,
            )(_as_command(action))
            return action

        return register


def _as_command(action: Action[...]) -> Callable[..., None]:
    """It takes the action's own parameters, and the shared options in place of its `Control`."""
    _, *own = inspect.signature(action).parameters.values()

    def run(
        *,
        ctx: typer.Context,
        control: ControlOption = None,
        as_json: JsonOption = False,
        **given: object,
    ) -> None:
        before: Shared = ctx.obj
        address = before.control if control is None else control
        carry_out(action, given, address, as_json or before.as_json)

    *shared, _ = inspect.signature(run).parameters.values()
    run.__signature__ = inspect.Signature([*own, *shared])  # type: ignore[attr-defined]
    run.__annotations__ = {each.name: each.annotation for each in (*own, *shared)}
    return run
