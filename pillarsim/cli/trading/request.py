"""Reads the words of `send` as a request, and submits it."""

from dataclasses import dataclass
from typing import Final, cast

from pillarsim.client import Client, Order
from pillarsim.client.orders import SIDES, Side
from pillarsim.errors import UserError

_FORMS: Final = (
    "buy|sell|short|cross SHARES SYMBOL [PRICE]",
    "cancel ID buy|sell|short SYMBOL",
    "replace ID buy|sell|short SHARES SYMBOL [PRICE]",
)


@dataclass(frozen=True)
class Request:
    verb: str
    cl_ord_id: str
    side: Side
    symbol: str
    shares: int = 0
    price: str | None = None


def submit(client: Client, request: Request, tags: dict[int, str]) -> Order:
    if request.verb == "new":
        return client.order(request.side, request.shares, request.symbol, request.price, tags)
    order = Order(request.cl_ord_id, request.side, request.symbol)
    if request.verb == "cancel":
        client.cancel(order, tags)
    else:
        client.replace(order, request.shares, request.price, tags)
    return order


def read_request(words: list[str]) -> Request:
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


def read_tag(text: str) -> tuple[int, str]:
    tag, _, value = text.partition("=")
    if not (tag.isascii() and tag.isdigit() and len(tag) < 10 and value):
        raise UserError(f"--tag {text!r} is not TAG=VALUE, such as 9303=N")
    return int(tag), value
