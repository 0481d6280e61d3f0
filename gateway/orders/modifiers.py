"""Reads an order's modifiers. Whether they go with its type is for the core to say."""

from typing import Final

from exchange.causes import Reason
from exchange.terms import NO_MODIFIERS, CancelInstead, Modifiers, Primary, SelfTrade, Settlement
from gateway.dialects.message import Fields
from gateway.orders.numbers import read_price, read_shares
from gateway.orders.refusal import RefusalError

MODIFIER_FIELDS: Final = (
    "MaxFloor",
    "MinQty",
    "SelfTradeType",
    "InterestType",
    "ProactiveIfLocked",
    "OffsetPrice",
    "CancelInsteadOfReprice",
    "SettlmntTyp",
    "DOrderAuctionPrice",
)
_SELF_TRADE: Final = {
    "N": SelfTrade.NEWEST,
    "O": SelfTrade.OLDEST,
    "C": SelfTrade.BOTH,
    "D": SelfTrade.DECREMENT,
}
_PRIMARY: Final = {
    "D": Primary.ONLY,
    "S": Primary.ONLY_ROUTABLE,
    "1": Primary.UNTIL_945,
    "2": Primary.AFTER_355,
    "3": Primary.UNTIL_945_AFTER_355,
}
_CANCEL_INSTEAD: Final = {"1": CancelInstead.AT_BAND, "3": CancelInstead.ALWAYS}
_SETTLEMENTS: Final = {"0": None, "1": Settlement.CASH, "2": Settlement.NEXT_DAY}
_MINIMUM_FILL: Final = "8"


def read_modifiers(fields: Fields, mpid: str, default_self_trade: str) -> Modifiers | None:
    routing = fields.get("RoutingInst", "N")
    if routing not in ("N", "R", _MINIMUM_FILL) and routing not in _PRIMARY:
        text = f"RoutingInst (9303) {routing} is not supported"
        raise RefusalError(Reason.UNSUPPORTED_ORDER_TYPE, text)
    min_size = read_shares("MinQty", fields.get("MinQty", "0"), Reason.INVALID_MIN_QTY)
    if routing == _MINIMUM_FILL and not min_size:
        raise RefusalError(
            Reason.INVALID_MIN_QTY, "RoutingInst (9303) 8 needs MinQty", "7.31(i)(3)"
        )
    display_size = read_shares("MaxFloor", fields.get("MaxFloor", "0"), Reason.INVALID_MAX_FLOOR)
    if "MaxFloor" in fields and not display_size and fields.get("ExecInst") not in ("N", "M"):
        text = "MaxFloor (111) is a round lot or more: ExecInst (18) N hides a whole order"
        raise RefusalError(Reason.INVALID_MAX_FLOOR, text, "7.31(d)(1)")
    settlement = fields.get("SettlmntTyp", "0")
    if settlement not in _SETTLEMENTS:
        text = "SettlmntTyp (63) is regular, Cash or Next Day"
        raise RefusalError(Reason.INVALID_SETTLEMENT, text, "7.8A")
    auction_price = fields.get("DOrderAuctionPrice", "0")
    asked = fields.get("SelfTradeType", "0")
    self_trade = _SELF_TRADE.get(default_self_trade if asked == "0" else asked)
    by_desk = self_trade is not None and fields.get("SubIDIndicator") != "1"
    modifiers = Modifiers(
        display_size=display_size,
        min_size=min_size,
        min_each=routing == _MINIMUM_FILL,
        self_trade=self_trade,
        mpid="" if self_trade is None else mpid,
        desk=fields.get("OnBehalfOfSubID", "") if by_desk else None,
        yielding=fields.get("InterestType") == "Y",
        non_display_remove=fields.get("ProactiveIfLocked") == "2",
        proactive=fields.get("ProactiveIfLocked") == "1",
        offset=read_price("OffsetPrice", fields.get("OffsetPrice", "0"), Reason.INVALID_OFFSET),
        primary=_PRIMARY.get(routing),
        cancel_instead=_CANCEL_INSTEAD.get(fields.get("CancelInsteadOfReprice", "0")),
        settlement=_SETTLEMENTS[settlement],
        auction_price=read_price("DOrderAuctionPrice", auction_price, Reason.INVALID_AUCTION_PRICE),
    )
    return None if modifiers == NO_MODIFIERS else modifiers
