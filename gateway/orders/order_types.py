"""Which order type a message's tags spell.

NYSE publishes each type's distinguishing value. The tags that go with it are assumed, so any
that do not contradict it are accepted.
"""

from typing import Final, NamedTuple

from exchange.causes import Reason
from gateway.dialects.fields import label
from gateway.dialects.message import Fields
from gateway.orders.refusal import RefusalError

DAY: Final = "0"
IOC: Final = "3"
OPENING: Final = "2"
CLOSING: Final = "7"
_NEVER: Final = "1456"  # GTC, FOK, GTX and GTD


class Spelling(NamedTuple):
    rule: str
    ord_types: str
    names: dict[tuple[str, str], str]
    """By TimeInForce and routing: R, N, or empty where RoutingInst says neither."""


def _unrouted(rule: str, ord_types: str, day: str = "", ioc: str = "") -> Spelling:
    by_time = {DAY: day, IOC: ioc}
    names = {(tif, route): name for tif, name in by_time.items() if name for route in ("", "N")}
    return Spelling(rule, ord_types, names)


def _for_auctions(opening: str, closing: str) -> dict[tuple[str, str], str]:
    by_time = {OPENING: opening, CLOSING: closing}
    return {(tif, route): name for tif, name in by_time.items() for route in ("", "N", "R")}


def _d_order(name: str) -> Spelling:
    names = {(DAY, ""): name, (DAY, "R"): name, (DAY, "N"): f"{name}_non_routable"}
    names |= _for_auctions("opening_d", "closing_d")
    return Spelling("7.31(d)(4)", "2P", names)


_PLAIN: Final = {
    "1": Spelling(
        "7.31(a)(1)", "1", {(DAY, ""): "market", (DAY, "R"): "market"} | _for_auctions("moo", "moc")
    ),
    "2": Spelling(
        "7.31(a)(2)",
        "2",
        {
            (DAY, ""): "limit",
            (DAY, "R"): "limit",
            (DAY, "N"): "non_routable",
            (IOC, ""): "limit_ioc",
            (IOC, "N"): "limit_ioc",
            (IOC, "R"): "routable_ioc",
            **_for_auctions("loo", "loc"),
        },
    ),
    "7": Spelling(
        "7.31(a)(3)",
        "7",
        {(DAY, ""): "inside_limit", (DAY, "R"): "inside_limit", (IOC, "R"): "inside_limit_ioc"},
    ),
}

_RPI: Final = _unrouted("7.44(a)(4)", "2P", "rpi")
_DARK_PEG: Final = _unrouted("7.31(h)(4)", "P2", "non_displayed_primary_peg")
_CCO: Final = _unrouted("7.31(d)(5)", "2", "cco")
_CCO_PARTIAL: Final = _unrouted("7.31(d)(5)", "2", "cco_partial")

# By ExecInst (18), ExtendedExecInst (9416) and InterestType (9478).
_INSTRUCTED: Final = {
    ("N", "", ""): _unrouted("7.31(d)(2)", "2", "non_displayed"),
    ("M", "", ""): _unrouted("7.31(d)(3)", "2P", "mpl", "mpl_ioc"),
    ("M", "A", ""): _unrouted("7.31(d)(3)(E)", "2P", "mpl_alo"),
    ("d", "", ""): _unrouted("7.31(d)(4)", "2", "tracking"),
    ("", "L", ""): _d_order("d_limit"),
    ("", "M", ""): _d_order("d_midpoint"),
    ("", "", "5"): _CCO,
    ("N", "", "5"): _CCO,
    ("", "", "6"): _CCO_PARTIAL,
    ("N", "", "6"): _CCO_PARTIAL,
    ("", "A", ""): _unrouted("7.31(e)(2)", "2", "alo"),
    ("f", "", ""): _unrouted("7.31(e)(3)", "2", "day_iso", "ioc_iso"),
    ("f", "A", ""): _unrouted("7.31(e)(3)", "2", "day_iso_alo"),
    ("P", "", ""): _unrouted("7.31(h)(1)", "P2", "market_peg"),
    ("R", "", ""): _unrouted("7.31(h)(2)", "P2", "primary_peg"),
    ("R", "D", ""): _DARK_PEG,
    ("", "D", ""): _DARK_PEG,
    ("L", "", ""): _unrouted("7.31(i)(4)", "P2", "last_sale_peg"),
    ("", "8", ""): Spelling(
        "7.31(c)(2)", "2", {(CLOSING, ""): "closing_offset", (CLOSING, "N"): "closing_offset"}
    ),
    ("", "4", ""): _unrouted("7.44", "2", ioc="retail"),
    ("N", "7", ""): _RPI,
    ("", "7", ""): _RPI,
}
INSTRUCTIONS: Final = ("ExecInst", "ExtendedExecInst", "InterestType")
# These name no type: 9416=2 declines routing on indications, which we never do; Y is a modifier.
_NO_TYPE: Final = {"ExtendedExecInst": "2", "InterestType": "Y"}
_IMPLIED_TIMES: Final = {"8": CLOSING, "4": IOC}


def read_time_in_force(fields: Fields) -> str:
    return fields.get("TimeInForce") or implied_time(fields)


def implied_time(fields: Fields) -> str:
    """For an order with no TimeInForce: Day, unless its type can have only another."""
    return _IMPLIED_TIMES.get(fields.get("ExtendedExecInst", ""), DAY)


def plain_type(fields: Fields) -> str:
    """For an order with none of the INSTRUCTIONS."""
    spelling = _PLAIN.get(fields["OrdType"])
    if spelling is None:
        raise _unknown(fields, ("OrdType",), "7.31")
    return _name(spelling, fields)


def cross_type(fields: Fields) -> str:
    """A cross trades at once, so Day means no more than IOC does."""
    name = "qct_cross" if "SpecialOrdType" in fields else "cross"
    if any(_instructions(fields)) or fields["OrdType"] != "2":
        raise _unknown(fields, ("Side", "OrdType", *INSTRUCTIONS), "7.31(g)")
    return _name(_unrouted("7.31(g)", "2", name, name), fields)


def instructed_type(fields: Fields) -> str:
    exec_inst, extended, interest = _instructions(fields)
    if not (exec_inst or extended or interest):
        return plain_type(fields)
    spelling = _INSTRUCTED.get((exec_inst, extended, interest))
    if spelling is None:
        alone = ("", "", interest), ("", extended, ""), (exec_inst, "", "")
        rule = next((_INSTRUCTED[key].rule for key in alone if key in _INSTRUCTED), "7.31")
        raise _unknown(fields, INSTRUCTIONS, rule)
    if fields["OrdType"] not in spelling.ord_types:
        text = f"OrdType (40) must be {spelling.ord_types[0]} for this type of order"
        raise RefusalError(Reason.INVALID_ORD_TYPE, text, spelling.rule)
    return _name(spelling, fields)


def _instructions(fields: Fields) -> list[str]:
    return [
        "" if (value := fields.get(name, "")) == _NO_TYPE.get(name) else value
        for name in INSTRUCTIONS
    ]


def _name(spelling: Spelling, fields: Fields) -> str:
    routing = fields.get("RoutingInst", "")
    if routing and routing not in "RN":
        routing = ""
    time_in_force = read_time_in_force(fields)
    name = spelling.names.get((time_in_force, routing))
    if name is not None:
        return name
    if time_in_force in _NEVER:
        text = f"TimeInForce (59) {time_in_force} does not exist on Pillar"
        raise RefusalError(Reason.INVALID_TIME_IN_FORCE, text, "7.31(b)")
    if all(allowed != time_in_force for allowed, _ in spelling.names):
        text = f"this type of order cannot have TimeInForce (59) {time_in_force}"
        raise RefusalError(Reason.INVALID_TIME_IN_FORCE, text, spelling.rule)
    text = f"this type of order {'does not route' if routing == 'R' else 'must be routable'}"
    raise RefusalError(Reason.INVALID_ROUTING, text, spelling.rule)


def _unknown(fields: Fields, names: tuple[str, ...], rule: str) -> RefusalError:
    given = " with ".join(f"{label(name)} {fields[name][:20]}" for name in names if name in fields)
    return RefusalError(Reason.UNSUPPORTED_ORDER_TYPE, f"{given} is no order type here", rule)
