"""Reads an order's terms from its tags. An instruction is honoured or refused, never dropped."""

from typing import Final

from exchange.causes import Reason
from exchange.prices import NO_PRICE
from exchange.terms import Phase, Sessions, Side, Terms
from gateway.dialects.fields import label
from gateway.dialects.message import FieldGroup, Fields, Message
from gateway.orders.modifiers import MODIFIER_FIELDS, read_modifiers
from gateway.orders.numbers import read_price, read_shares
from gateway.orders.order_types import INSTRUCTIONS, cross_type, instructed_type, plain_type
from gateway.orders.refusal import RefusalError

SIDES: Final = {
    "1": Side.BUY,
    "2": Side.SELL,
    "5": Side.SHORT,
    "6": Side.SHORT_EXEMPT,
    "8": Side.CROSS,
    "9": Side.CROSS_SHORT,
    "A": Side.CROSS_SHORT_EXEMPT,
}
_CROSSES: Final = "89A"
SESSIONS: Final = {
    "1": (Phase.EARLY, Phase.EARLY),
    "2": (Phase.CORE, Phase.CORE),
    "3": (Phase.LATE, Phase.LATE),
    "4": (Phase.EARLY, Phase.CORE),
    "5": (Phase.CORE, Phase.LATE),
    "6": (Phase.EARLY, Phase.LATE),
}

# Instructions that no order type here takes, each with the value that asks for nothing.
_UNSUPPORTED: Final = {
    "AttributedQuote": "0",
    "RouteToBroker": "N",
    "Currency": "USD",
    "StopPx": "0",
    "CashOrderQty": None,
    "EffectiveTime": None,
    "ExpireTime": None,
    "ExpireDate": None,
    "MaxShow": None,
    "PegDifference": "0",
    "DiscretionInst": None,
    "DiscretionOffset": "0",
}
_EXTRAS: Final = FieldGroup(
    (*_UNSUPPORTED, *INSTRUCTIONS, *MODIFIER_FIELDS, "RoutingInst", "SpecialOrdType")
)
_BAD_QUANTITY: Final = Reason.INVALID_QUANTITY
_BAD_PRICE: Final = Reason.INVALID_PRICE
_KEPT_TERMS: Final = 4096
_plain_terms: Final[dict[str, Terms]] = {}


def read_symbol(fields: Fields) -> str:
    """NYSE writes a suffix after a space, as in "BRK B"."""
    suffix = fields.get("SymbolSfx")
    return fields["Symbol"] if suffix is None else f"{fields['Symbol']} {suffix}"


def read_terms(order: Message, mpid: str, default_self_trade: str) -> Terms:
    """Most flow repeats a few sizes and prices, and plain orders with equal terms share them."""
    fields = order.fields
    if default_self_trade != "T" or _EXTRAS.has_any_in(order):
        return _read_terms(fields, mpid, default_self_trade, is_plain=False)
    written = (
        f"{fields['Side']}|{fields.get('OrdType', '')}|{fields.get('TimeInForce', '')}|"
        f"{fields.get('OrderQty', '')}|{fields.get('Price', '')}|"
        f"{fields.get('LocateReqd', '')}|{fields.get('TradingSessionID', '')}"
    )
    terms = _plain_terms.get(written)
    if terms is None:
        if len(_plain_terms) >= _KEPT_TERMS:
            _plain_terms.clear()
        terms = _plain_terms[written] = _read_terms(fields, "", "T", is_plain=True)
    return terms


def _read_terms(fields: Fields, mpid: str, default_self_trade: str, is_plain: bool) -> Terms:
    side = SIDES.get(fields["Side"])
    if side is None:
        raise RefusalError(Reason.INVALID_SIDE, f"Side (54) {fields['Side']} is not supported")
    if fields.get("LocateReqd") == "Y" and fields["Side"] in "569A":
        raise RefusalError(Reason.INVALID_LOCATE, "LocateReqd (114) must be N on a short sale")
    if fields["Side"] in _CROSSES or "SpecialOrdType" in fields:
        _refuse_unsupported(fields)
        # The session's default self-trade prevention is not meant for an order with two sides.
        order_type, modifiers = cross_type(fields), read_modifiers(fields, mpid, "T")
    elif is_plain:
        order_type, modifiers = plain_type(fields), None
    else:
        _refuse_unsupported(fields)
        order_type = instructed_type(fields)
        modifiers = read_modifiers(fields, mpid, default_self_trade)
    quantity, price = fields.get("OrderQty"), fields.get("Price")
    if quantity is None:
        raise RefusalError(_BAD_QUANTITY, "OrderQty (38) is missing")
    sessions = fields.get("TradingSessionID")
    return Terms(
        order_type,
        side,
        read_shares("OrderQty", quantity, _BAD_QUANTITY),
        NO_PRICE if price is None else read_price("Price", price, _BAD_PRICE),
        None if sessions is None else _read_sessions(sessions),
        modifiers,
    )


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


def _refuse_unsupported(fields: Fields) -> None:
    for name, harmless in _UNSUPPORTED.items():
        value = fields.get(name)
        if value not in (None, harmless) and (harmless != "0" or fields[name].strip("0.")):
            raise RefusalError(Reason.UNSUPPORTED_ORDER_TYPE, f"{label(name)} is not supported")
