"""The subcommands about the simulator as a whole."""

import json
from typing import Annotated

from typer import Option

from pillarsim.cli.ctl.command import Commands
from pillarsim.cli.ctl.layout import cell, facts, table
from pillarsim.client import Control, replies

commands = Commands("The simulator")


@commands.add("health")
def health(api: Control) -> list[str]:
    """Check that FIX and the publisher are up."""
    found = api.health()
    return facts(
        {
            "FIX": found.fix,
            "Publisher": found.publisher,
            "Publisher's process": found.publisher_pid,
            "Publisher's restarts": found.publisher_restarts,
        }
    )


@commands.add("clock", "clock --to 15:59:50 --speed 0", "clock --advance 30")
def clock(
    api: Control,
    *,
    to: Annotated[
        str | None,
        Option(metavar="TIME", help="A later New York time: 15:59:50, or 2019-11-06T09:30."),
    ] = None,
    advance: Annotated[float | None, Option(metavar="SECONDS", help="Jump by so long.")] = None,
    speed: Annotated[
        float | None, Option(help="0 stands still, 1 is real time, 60 a minute a second.")
    ] = None,
) -> list[str]:
    """Show the simulated clock, move it forward, or set its speed."""
    if to is None and advance is None and speed is None:
        return _clock(api.clock())
    return _clock(api.move_clock(to=to, advance=advance, speed=speed))


@commands.add("reset", "reset --start 2019-11-05T09:25")
def reset(
    api: Control,
    *,
    start: Annotated[
        str | None,
        Option(metavar="TIME", help="A New York date and time, or now. Otherwise the config's."),
    ] = None,
) -> list[str]:
    """Start afresh: no connections, empty books, sequence numbers at 1."""
    return _clock(api.reset(start))


@commands.add("feeds")
def feeds(api: Control) -> list[str]:
    """List the addresses of the market data feeds."""
    found = api.feeds()
    if not found.channels:
        return ["No feed is on: the config's [marketdata] names none"]
    rows = (
        (name, feed.a, feed.b, feed.retransmission, feed.refresh, feed.product_id, feed.channel_id)
        for name, feed in found.channels.items()
    )
    heads = "Feed", "Line A", "Line B", "Retransmission", "Refresh", "Product", "Channel"
    shared = facts({"Interface": found.interface, "Request server": found.request_server})
    return [*table(heads, rows), "", *shared]


@commands.add("metrics")
def metrics(api: Control) -> list[str]:
    """Print the metrics. They are Prometheus's text, even with --json."""
    return api.metrics().splitlines()


@commands.add("openapi > openapi.json")
def openapi(api: Control) -> list[str]:
    """Print the control API's OpenAPI description."""
    return json.dumps(api.openapi(), indent=2).splitlines()


def _clock(clock: replies.Clock) -> list[str]:
    pace = f"running at speed {cell(clock.speed)}" if clock.speed else "standing still"
    return [f"{clock.time:%Y-%m-%d %H:%M:%S.%f}"[:-3] + f" New York, phase {clock.phase}, {pace}"]
