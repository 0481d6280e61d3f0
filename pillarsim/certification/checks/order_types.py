"""One check for each order type: the client spells it in a way that the venue accepts."""

from collections.abc import Iterator
from functools import lru_cache, partial
from typing import Final

from exchange.causes import Reason
from gateway.dialects.fields import FIELDS
from gateway.orders.order_types import INSTRUCTIONS, cross_type, instructed_type
from gateway.orders.refusal import RefusalError
from pillarsim.certification.judge.lines import Line
from pillarsim.certification.judge.record import Record
from pillarsim.certification.judge.verdicts import Check, Finding, right, wrong
from pillarsim.scenario.statements.order_words import ORDER_TYPES

PLAIN: Final = "limit"
RESERVE: Final = "reserve"
TITLES: Final = {**ORDER_TYPES, RESERVE: "Reserve"}

_SPELLING: Final = {
    name: str(FIELDS[name].tag)
    for name in (*INSTRUCTIONS, "OrdType", "TimeInForce", "RoutingInst", "SpecialOrdType", "Side")
}


def type_of(order: Line) -> str:
    """As the gateway reads it. Empty if the tags spell no type."""
    name = _spelt_by(tuple(map(order.fields.get, _SPELLING.values())))
    return RESERVE if name == PLAIN and order[111] else name


@lru_cache(maxsize=256)
def _spelt_by(values: tuple[str | None, ...]) -> str:
    fields = {name: value for name, value in zip(_SPELLING, values, strict=True) if value}
    if "OrdType" not in fields:
        return ""
    is_cross = fields.get("Side") in ("8", "9", "A") or "SpecialOrdType" in fields
    try:
        return cross_type(fields) if is_cross else instructed_type(fields)
    except RefusalError:
        return ""


def types_sent(record: Record) -> list[str]:
    names = dict.fromkeys(type_of(request.line) for request in record.ledger.of_kind("D"))
    return [name for name in names if name]


def check_of(name: str) -> Check:
    title = TITLES[name]
    return Check(
        f"order-type-{name.replace('_', '-')}",
        f"Sends a valid {title} order",
        f"Send an order of the type {title}.",
        partial(_orders_of, name),
    )


def _orders_of(name: str, record: Record) -> Iterator[Finding]:
    for request in record.ledger.of_kind("D"):
        if type_of(request.line) != name:
            continue
        if request.accepted:
            yield right(*request.lines)
        elif request.mistaken and request.reason != Reason.INVALID_LOCATE:
            yield wrong(
                f"An order with valid terms. The venue said: {request.lines[-1][58]}.",
                *request.lines,
            )
