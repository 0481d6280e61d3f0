"""`pillar-sim listen`."""

import contextlib
from itertools import islice
from pathlib import Path
from typing import Annotated, Final

from typer import Option

from marketdata.sockets import is_interface
from pillarsim.cli.options import read_address
from pillarsim.cli.signals import unwind_on_signals
from pillarsim.errors import UserError

EXAMPLE: Final = "Example: pillar-sim listen --json --count 20"


def listen(
    control: Annotated[
        str | None,
        Option(
            help="The control API, which names the feeds and the symbols. "
            "It is 127.0.0.1:8080 unless --bbo or --trades is given."
        ),
    ] = None,
    bbo: Annotated[str | None, Option(help="The BBO feed's HOST:PORT.")] = None,
    trades: Annotated[str | None, Option(help="The Trades feed's HOST:PORT.")] = None,
    interface: Annotated[str | None, Option(help="The local address to join groups on.")] = None,
    json: Annotated[bool, Option("--json", help="Print JSON lines instead of a table.")] = False,
    count: Annotated[int | None, Option(min=1, help="Stop after this many updates.")] = None,
    seconds: Annotated[float | None, Option(min=0, help="Stop after this long.")] = None,
    pcap: Annotated[
        Path | None, Option(help="Print the XDP messages of a capture instead, as JSON lines.")
    ] = None,
) -> None:
    """Follow the BBO and Trades feeds."""
    from pillarsim.watch import display, sources

    if pcap is not None:
        if any(given is not None for given in (control, bbo, trades, interface, seconds)):
            raise UserError("--pcap reads a file: of the other options, only --count applies")
        display.json_lines(islice(sources.captured_messages(pcap), count))
        return
    given = {"bbo": bbo, "trades": trades}
    feeds = {
        name: read_address(f"--{name}", text) for name, text in given.items() if text is not None
    }
    if control is None and not feeds:
        control = "127.0.0.1:8080"
    if interface is not None and not is_interface(interface):
        raise UserError(f"--interface {interface!r} is not an IPv4 address, such as 127.0.0.1")
    unwind_on_signals()
    with contextlib.suppress(KeyboardInterrupt), contextlib.ExitStack() as stack:
        directory = (
            None if control is None else sources.Directory(read_address("--control", control))
        )
        subscription = stack.enter_context(sources.Subscription(feeds, interface, directory))
        updates = subscription.updates(seconds, count)
        if json:
            display.json_lines(update for update in updates if update is not None)
        else:
            display.table(updates, subscription.snapshot)
