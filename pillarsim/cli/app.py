"""The subcommands, and how an error is shown."""

import sys
from typing import Annotated

import typer

from pillarsim import __version__
from pillarsim.cli.checking import certify, scenario
from pillarsim.cli.ctl.group import ctl
from pillarsim.cli.examples import examples
from pillarsim.cli.load import generate, replay
from pillarsim.cli.output import complain
from pillarsim.cli.trading import explain, listen, send
from pillarsim.cli.venue import dictionary, journal, publish, serve
from pillarsim.errors import ClientError, UserError

app = typer.Typer(
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    epilog=examples("serve", "send buy 100 ACME", "ctl book ACME"),
)
app.command(epilog=serve.EXAMPLES)(serve.serve)
app.command(epilog=send.EXAMPLES)(send.send)
app.command(epilog=listen.EXAMPLES)(listen.listen)
app.command(epilog=explain.EXAMPLES)(explain.explain)
app.command(epilog=scenario.EXAMPLES)(scenario.scenario)
app.command(epilog=certify.EXAMPLES)(certify.certify)
app.command(epilog=publish.EXAMPLES)(publish.publish)
app.command(epilog=replay.EXAMPLES)(replay.replay)
app.command(epilog=generate.EXAMPLES)(generate.generate)
app.command(epilog=journal.EXAMPLES)(journal.journal)
app.command(epilog=dictionary.EXAMPLES)(dictionary.dictionary)
app.add_typer(ctl)


def _print_version(asked: bool) -> None:
    if asked:
        print(f"pillar-sim {__version__}")
        raise typer.Exit


@app.callback()
def options(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Print the version.")
    ] = False,
) -> None:
    """A simulator of NYSE's Pillar equities exchanges, with a FIX 4.2 gateway and XDP feeds."""


def main() -> None:
    try:
        app(prog_name="pillar-sim")
    except (UserError, ClientError) as error:
        complain(str(error))
        sys.exit(2)
