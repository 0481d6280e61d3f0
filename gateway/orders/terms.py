"""Reads an order's terms from its tags. An instruction is honoured or refused, never dropped."""

from functools import lru_cache
from typing import Final

from exchange.causes import Cause, Reason
from exchange.prices import NO_PRICE, parse_price
from exchange.terms import Phase, Sessions, Side, Terms
from gateway.dialects.fields import label
from gateway.dialects.message import Fields

SIDES: Final = {"1": Side.BUY, "2": Side.SELL, "5": Side.SHORT, "6": Side.SHORT_EXEMPT}
SESSIONS: Final = {
    "1": (Phase.EARLY, Phase.EARLY),
    "2": (Phase.CORE, Phase.CORE),
    "3": (Phase.LATE, Phase.LATE),
    "4": (Phase.EARLY, Phase.CORE),
    "5": (Phase.CORE, Phase.LATE),
    "6": (Phase.EARLY, Phase.LATE),
}
DAY: Final = "0"
IOC: Final = "3"

# By OrdType, TimeInForce and RoutingInst.
_ORDER_TYPES: Final = {
    ("1", DAY, None): "market",
    ("1", DAY, "R"): "market",
    ("2", DAY, None): "limit",
    ("2", DAY, "R"): "limit",
    ("2", DAY, "N"): "non_routable",
    ("2", IOC, None): "limit_ioc",
    ("2", IOC, "N"): "limit_ioc",
    ("2", IOC, "R"): "routable_ioc",
}

# Instructions that no order type here takes, each with the values that ask for nothing.
_UNSUPPORTED: Final[dict[str, tuple[str, ...]]] = {
    "ExecInst": (),
    "MinQty": ("0",),
    "MaxFloor": ("0",),
    "SelfTradeType": ("0", "T"),
    "SpecialOrdType": (),
    "OffsetPrice": ("0",),
    "ExtendedExecInst": (),
    "InterestType": (),
    "DOrderAuctionPrice": (),
    "AttributedQuote": ("0",),
    "ProactiveIfLocked": ("0",),
    "CancelInsteadOfReprice": ("0",),
    "RouteToBroker": ("N",),
    "SettlmntTyp": ("0",),
    "Currency": ("USD",),
    "StopPx": ("0",),
    "CashOrderQty": (),
    "EffectiveTime": (),
    "ExpireTime": (),
    "ExpireDate": (),
    "MaxShow": (),
    "PegDifference": ("0",),
    "DiscretionInst": (),
    "DiscretionOffset": ("0",),
}
_UNSUPPORTED_NAMES: Final = frozenset(_UNSUPPORTED)


class RefusalError(Exception):
    """A well-formed request that cannot be taken."""

    def __init__(self, reason: Reason, text: str, rule: str = "") -> None:
        super().__init__(text)
        self.cause = Cause(reason, rule, text)

    @classmethod
    def of(cls, cause: Cause) -> "RefusalError":
        return cls(cause.reason, cause.text, cause.rule)


def read_symbol(fields: Fields) -> str:
    """NYSE writes a suffix after a space, as in "BRK B"."""
    suffix = fields.get("SymbolSfx")
    return fields["Symbol"] if suffix is None else f"{fields['Symbol']} {suffix}"


def read_terms(fields: Fields, default_self_trade: str) -> Terms:
    if not _UNSUPPORTED_NAMES.isdisjoint(fields):
        _check_instructions(fields)
    if default_self_trade != "T" and fields.get("SelfTradeType") != "T":
        text = "self-trade prevention, which RawData (96) asked for at logon, is not supported"
        raise RefusalError(Reason.UNSUPPORTED_ORDER_TYPE, text)
    side = SIDES.get(fields["Side"])
    if side is None:
        reason = Reason.UNSUPPORTED_ORDER_TYPE if fields["Side"] in "89A" else Reason.INVALID_SIDE
        raise RefusalError(reason, f"Side (54) {fields['Side']} is not supported")
    if fields.get("LocateReqd") == "Y" and fields["Side"] in "56":
        raise RefusalError(Reason.INVALID_LOCATE, "LocateReqd (114) must be N on a short sale")
    key = fields["OrdType"], fields.get("TimeInForce", DAY), fields.get("RoutingInst")
    order_type = _ORDER_TYPES.get(key)
    if order_type is None:
        raise _unknown_type(*key)
    price, sessions = fields.get("Price"), fields.get("TradingSessionID")
    return Terms(
        order_type,
        side,
        read_shares("OrderQty", fields.get("OrderQty")),
        NO_PRICE if price is None else _read_price(price),
        None if sessions is None else _read_sessions(sessions),
    )


@lru_cache(maxsize=1024)
def read_shares(name: str, text: str | None) -> int:
    if text is None:
        raise RefusalError(Reason.INVALID_QUANTITY, f"{label(name)} is missing")
    whole, _, fraction = text.partition(".")
    if whole.startswith("-") or fraction.strip("0"):
        raise RefusalError(
            Reason.INVALID_QUANTITY, f"{label(name)} is not a whole number of shares"
        )
    return int(whole or "0")


def _read_price(text: str) -> int:
    try:
        return parse_price(text)
    except ValueError as error:
        raise RefusalError(Reason.INVALID_PRICE, f"Price (44) {error}", "7.6") from None


def _read_sessions(text: str) -> Sessions:
    """Several entries, such as 1 and 2, name all of their sessions."""
    if text in SESSIONS:
        return SESSIONS[text]
    named = [SESSIONS.get(entry) for entry in text.split(" ")]
    phases = {phase for span in named if span for phase in range(span[0], span[1] + 1)}
    if None in named or len(phases) <= max(phases) - min(phases):
        problem = "TradingSessionID (336) must be from 1 to 6, and name consecutive sessions"
        raise RefusalError(Reason.INVALID_TRADING_SESSION, problem, "7.34")
    return Phase(min(phases)), Phase(max(phases))


def _check_instructions(fields: Fields) -> None:
    for name, harmless in _UNSUPPORTED.items():
        value = fields.get(name)
        if (
            value is not None
            and value not in harmless
            and ("0" not in harmless or value.strip("0."))
        ):
            raise RefusalError(Reason.UNSUPPORTED_ORDER_TYPE, f"{label(name)} is not supported")


def _unknown_type(ord_type: str, time_in_force: str, routing: str | None) -> RefusalError:
    if time_in_force in "1456":
        text = f"TimeInForce (59) {time_in_force} does not exist on Pillar"
        return RefusalError(Reason.INVALID_TIME_IN_FORCE, text, "7.31(b)")
    if (ord_type, time_in_force) == ("1", IOC):
        return RefusalError(
            Reason.INVALID_TIME_IN_FORCE, "a Market Order is Day only", "7.31(a)(1)"
        )
    text = f"OrdType (40) {ord_type} with TimeInForce (59) {time_in_force}"
    if routing is not None:
        text += f" and RoutingInst (9303) {routing}"
    return RefusalError(Reason.UNSUPPORTED_ORDER_TYPE, f"{text} is not supported")
