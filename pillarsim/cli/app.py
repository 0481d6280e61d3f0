"""The subcommands, and how an error is shown."""

import sys
from typing import Annotated

import typer

from pillarsim import __version__
from pillarsim.cli.checking import certify, scenario
from pillarsim.cli.load import generate, replay
from pillarsim.cli.trading import explain, listen, send
from pillarsim.cli.venue import dictionary, journal, publish, serve
from pillarsim.client import ClientError
from pillarsim.errors import UserError
from pillarsim.printing import printable

app = typer.Typer(
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    epilog="Example: pillar-sim serve",
)
app.command(epilog=serve.EXAMPLE)(serve.serve)
app.command(epilog=send.EXAMPLES)(send.send)
app.command(epilog=listen.EXAMPLE)(listen.listen)
app.command(epilog=explain.EXAMPLE)(explain.explain)
app.command(epilog=scenario.EXAMPLES)(scenario.scenario)
app.command(epilog=certify.EXAMPLE)(certify.certify)
app.command(epilog=publish.EXAMPLE)(publish.publish)
app.command(epilog=replay.EXAMPLE)(replay.replay)
app.command(epilog=generate.EXAMPLE)(generate.generate)
app.command(epilog=journal.EXAMPLE)(journal.journal)
app.command(epilog=dictionary.EXAMPLE)(dictionary.dictionary)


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
        print(f"pillar-sim: {printable(str(error))}", file=sys.stderr)
        sys.exit(2)
