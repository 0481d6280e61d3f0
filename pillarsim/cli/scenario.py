"""`pillar-sim scenario`."""

import io
import sys
from pathlib import Path
from typing import Annotated, Final

from typer import Argument, Exit, Option

from pillarsim.errors import UserError

EXAMPLES: Final = (
    "Examples:\n\n"
    "pillar-sim scenario d-order-steps-ahead\n\n"
    "pillar-sim scenario --quiet --junit results.xml first.scenario second.scenario"
)


def scenario(
    files: Annotated[
        list[str] | None,
        Argument(metavar="FILE...", help="Scenario files, or names from --list."),
    ] = None,
    quiet: Annotated[bool, Option("--quiet", "-q", help="Print only the results.")] = False,
    junit: Annotated[
        Path | None, Option(metavar="FILE", help="Also write the results as JUnit XML.")
    ] = None,
    list_shipped: Annotated[bool, Option("--list", help="List the shipped scenarios.")] = False,
) -> None:
    """Run scripts of orders and expectations. Exits with 1 on a miss, 2 on a mistake in a file."""
    from pillarsim.scenario.files import load_scenario, shipped
    from pillarsim.scenario.playing import run
    from pillarsim.scenario.report.junit import junit_xml
    from pillarsim.scenario.report.transcript import result, story

    if isinstance(sys.stdout, io.TextIOWrapper):
        # A name may have letters that this terminal's encoding lacks.
        sys.stdout.reconfigure(errors="backslashreplace")
    if list_shipped:
        if files or junit:
            raise UserError("--list runs nothing: give it alone")
        width = max(map(len, shipped()), default=0)
        for name, path in shipped().items():
            print(f"{name:{width}}  {load_scenario(str(path)).title}")
        return
    if not files:
        raise UserError("name a scenario file, or one of those that --list shows")
    scenarios = [load_scenario(name) for name in files]
    if junit is not None:
        _refuse_to_overwrite(junit)
    outcomes = []
    for each in scenarios:
        outcomes.append(outcome := run(each))
        print(
            *(result(outcome) if quiet else [*story(outcome), "", *result(outcome), ""]), sep="\n"
        )
    missed = sum(bool(outcome.misses) for outcome in outcomes)
    if len(outcomes) > 1:
        idle = sum(not outcome.checked for outcome in outcomes)
        print(f"{len(outcomes) - missed - idle} passed, {missed} missed, {idle} checked nothing")
    if junit is not None:
        _write(junit, junit_xml(outcomes))
    if missed:
        raise Exit(1)


def _refuse_to_overwrite(junit: Path) -> None:
    """In `--junit *.scenario`, the shell makes the first scenario the file to write."""
    from pillarsim.scenario.files import holds_scenario

    if holds_scenario(junit):
        raise UserError(f"--junit {str(junit)!r} is a scenario: name a file such as results.xml")


def _write(junit: Path, document: bytes) -> None:
    try:
        junit.write_bytes(document)
    except OSError as error:
        raise UserError(f"--junit {str(junit)!r} cannot be written: {error.strerror}") from None
