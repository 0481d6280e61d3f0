"""`pillar-sim send`: one request, and its reports."""

import time
from dataclasses import dataclass
from typing import Annotated, Final, cast

from typer import Argument, Exit, Option

from gateway.accounts import Profile
from pillarsim.cli.options import read_address
from pillarsim.cli.signals import unwind_on_signals
from pillarsim.cli.trading.words import in_words
from pillarsim.client import Client, Order
from pillarsim.client.orders import SIDES, Side
from pillarsim.errors import UserError
from pillarsim.printing import printable

_FORMS: Final = (
    "buy|sell|short|cross SHARES SYMBOL [PRICE]",
    "cancel ID buy|sell|short SYMBOL",
    "replace ID buy|sell|short SHARES SYMBOL [PRICE]",
)
EXAMPLES: Final = (
    "Examples:\n\n"
    "pillar-sim send buy 100 ACME\n\n"
    "pillar-sim send sell 200 ACME 50.40 --id A1\n\n"
    "pillar-sim send replace A1 sell 100 ACME 50.45 --id A2\n\n"
    "pillar-sim send cancel A2 sell ACME"
)


@dataclass(frozen=True)
class Request:
    verb: str
    cl_ord_id: str
    side: Side
    symbol: str
    shares: int = 0
    price: str | None = None


def send(
    words: Annotated[
        list[str],
        Argument(
            metavar="REQUEST...",
            help="buy, sell, short or cross, then SHARES SYMBOL PRICE; no price makes a Market "
            "Order. Or cancel ID SIDE SYMBOL, or replace ID SIDE SHARES SYMBOL PRICE.",
        ),
    ],
    to: Annotated[str, Option(help="The FIX address.")] = "127.0.0.1:9878",
    comp_id: Annotated[str, Option(help="The session to log on as.")] = "SHELL",
    target_comp_id: Annotated[str, Option(help="XNYS or XCHI.")] = "XNYS",
    profile: Annotated[Profile, Option(help="The session's profile.")] = Profile.STANDARD,
    password: Annotated[
        str | None, Option(envvar="PILLAR_SIM_PASSWORD", help="If the session has one.")
    ] = None,
    mpid: Annotated[str | None, Option(help="Needed in the pillar profile.")] = None,
    cl_ord_id: Annotated[str | None, Option("--id", help="The request's ClOrdID.")] = None,
    ioc: Annotated[bool, Option("--ioc", help="Immediate or cancel.")] = False,
    tag: Annotated[list[str] | None, Option(help="One more field, such as 9303=N.")] = None,
    wait: Annotated[
        float, Option(min=0, max=86_400, help="Seconds to wait for more while the order is open.")
    ] = 0.0,
    raw: Annotated[bool, Option("--raw", help="Print the FIX messages instead of words.")] = False,
) -> None:
    """Send an order, a cancel or a replace. Exits with 1 if it is rejected."""
    request = _read_request(words)
    tags = dict(map(_read_tag, tag or ())) | ({59: "3"} if ioc else {})
    if cl_ord_id is not None:
        tags[11] = cl_ord_id
    if ioc and request.verb == "cancel":
        raise UserError("--ioc is for an order, not for a cancel")
    address = read_address("--to", to)
    unwind_on_signals()
    with Client(
        comp_id,
        host=address.host,
        port=address.port,
        target_comp_id=target_comp_id,
        profile=profile.value,
        password=password,
        mpid=mpid,
        on_message=_print_raw if raw else None,
    ) as client:
        order = _submit(client, request, tags)
        deadline, shown = time.monotonic() + wait, 0
        while True:
            for report in [] if raw else order.reports[shown:]:
                print(in_words(report), flush=True)
            shown = len(order.reports)
            if order.status != "open" or (left := deadline - time.monotonic()) <= 0:
                break
            client.wait(left)
    if any(report.kind in ("rejected", "change_rejected") for report in order.reports):
        raise Exit(1)


def _print_raw(direction: str, message: str) -> None:
    print(f"{direction:3} {printable(message)}", flush=True)


def _submit(client: Client, request: Request, tags: dict[int, str]) -> Order:
    if request.verb == "new":
        return client.order(request.side, request.shares, request.symbol, request.price, tags)
    order = Order(request.cl_ord_id, request.side, request.symbol)
    if request.verb == "cancel":
        client.cancel(order, tags)
    else:
        client.replace(order, request.shares, request.price, tags)
    return order


def _read_request(words: list[str]) -> Request:
    match [words[0].lower(), *words[1:]]:
        case ["cancel", name, side, symbol] if side in SIDES:
            return Request("cancel", name, cast(Side, side), symbol)
        case ["replace", name, side, shares, symbol, *price] if side in SIDES and len(price) < 2:
            return Request("replace", name, cast(Side, side), symbol, _read_shares(shares), *price)
        case [side, shares, symbol, *price] if side in SIDES and len(price) < 2:
            return Request("new", "", cast(Side, side), symbol, _read_shares(shares), *price)
    raise UserError(f"send takes one of: {'; '.join(_FORMS)}")


def _read_shares(text: str) -> int:
    if not (text.isascii() and text.isdigit() and len(text) < 19):
        raise UserError(f"{text!r} is not a number of shares, as in: send buy 100 ACME 50.00")
    return int(text)


def _read_tag(text: str) -> tuple[int, str]:
    tag, _, value = text.partition("=")
    if not (tag.isascii() and tag.isdigit() and len(tag) < 10 and value):
        raise UserError(f"--tag {text!r} is not TAG=VALUE, such as 9303=N")
    return int(tag), value
