"""The subcommands about the FIX sessions."""

from collections.abc import Iterator
from typing import Annotated, Final

from typer import Option

from pillarsim.cli.ctl.arguments import CompId
from pillarsim.cli.ctl.command import Commands
from pillarsim.cli.ctl.layout import table
from pillarsim.client import Control

commands = Commands("FIX sessions")

_INCOMPLETE: Final = "The session's oldest messages have been forgotten"


@commands.add("sessions")
def sessions(api: Control) -> list[str]:
    """List the sessions, with their sequence numbers."""
    heads = "CompID", "Target", "Role", "Profile", "MPID", "Logged on", "Next in", "Next out"
    rows = (
        (
            *(each.comp_id, each.target_comp_id, each.role, each.profile, each.mpid),
            *(each.logged_on, each.next_inbound, each.next_outbound),
        )
        for each in api.sessions()
    )
    return table(heads, rows)


@commands.add("messages FIRM1", "messages SHELL --last 5")
def messages(
    api: Control,
    comp_id: CompId,
    *,
    last: Annotated[
        int | None, Option(min=1, help="Only the latest so many. --json has them all.")
    ] = None,
) -> Iterator[str]:
    """Print a session's messages: `in` is from the firm."""
    found = api.messages(comp_id)
    if not found.complete:
        yield _INCOMPLETE
    rows = [(each.time, each.direction, each.text) for each in found.messages[-(last or 0) :]]
    yield from table(("Time", "Way", "Message"), rows) if rows else ["No messages"]


@commands.add("certification CERT1", "certification CERT1 --untested")
def certification(
    api: Control,
    comp_id: CompId,
    *,
    untested: Annotated[
        bool, Option("--untested", help="List what the client has yet to do instead.")
    ] = False,
) -> Iterator[str]:
    """Judge a session's messages so far."""
    found = api.certification(comp_id)
    if untested:
        rows = [(each.id, each.to_test) for each in found.checks if each.status == "untested"]
        yield from table(("Check", "To test it"), rows)
    else:
        checks = ((each.status, each.suite, each.id, each.title) for each in found.checks)
        yield from table(("Status", "Suite", "Check", "Title"), checks)
    for check in found.checks:
        if check.status == "fail":
            yield from ("", f"{check.id} failed: {check.expected}")
            yield from (f"  {each.direction:3} {each.text}" for each in check.messages)
    yield ""
    yield "{pass} passed, {fail} failed, {untested} untested".format_map(found.counts)
    if not found.complete:
        yield _INCOMPLETE
