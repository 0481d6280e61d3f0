"""Pillar's wording for each reason code."""

from typing import Final

from exchange.causes import Reason

_LABELS: Final = {
    Reason.OK: "OK",
    Reason.INVALID_SENDER_SUB_ID: "Invalid SenderSubID",
    Reason.INVALID_TARGET_SUB_ID: "Invalid TargetSubId",
    Reason.INVALID_ON_BEHALF_OF_COMP_ID: "Invalid OnBehalfOfCompID",
    Reason.INVALID_ON_BEHALF_OF_SUB_ID: "Invalid OnBehalfOfSubID",
    Reason.INVALID_DELIVER_TO_COMP_ID: "Invalid DeliverToCompID",
    Reason.INVALID_ACCOUNT: "Invalid Account",
    Reason.INVALID_CL_ORD_ID: "Invalid ClOrdID",
    Reason.INVALID_QUANTITY: "Invalid OrderQty",
    Reason.INVALID_ORD_TYPE: "Invalid OrdType",
    Reason.INVALID_PRICE: "Invalid Price",
    Reason.INVALID_CAPACITY: "Invalid Order Capacity",
    Reason.INVALID_SIDE: "Invalid Side",
    Reason.INVALID_SYMBOL: "Invalid Symbol",
    Reason.INVALID_TEXT: "Invalid Text",
    Reason.INVALID_TIME_IN_FORCE: "Invalid TimeInForce",
    Reason.INVALID_CLIENT_ID: "Invalid Client ID",
    Reason.INVALID_MIN_QTY: "Invalid MinQty",
    Reason.INVALID_MAX_FLOOR: "Invalid MaxFloor",
    Reason.INVALID_LOCATE: "Invalid LocateReqd",
    Reason.INVALID_TRADING_SESSION: "Invalid TradingSessionID",
    Reason.INVALID_SELF_TRADE: "Invalid NoSelfTrade",
    Reason.INVALID_ROUTING: "Invalid RoutingInst",
    Reason.INVALID_OFFSET: "Invalid OffsetPrice",
    Reason.INVALID_BADGE: "Invalid IntroducingBadgeID",
    Reason.INVALID_INTEREST_TYPE: "Invalid InterestType",
    Reason.INVALID_PROACTIVE: "Invalid Proactive If Locked",
    Reason.NO_SYMBOL_PERMISSION: "No symbol permission",
    Reason.PRICE_TOO_FAR_OUTSIDE: "Price Too Far Outside",
    Reason.MARKET_CLOSED: "Market Closed",
    Reason.UNSUPPORTED_ORDER_TYPE: "Unsupported Order Type",
    Reason.USER_CANCEL: "UROUT",
    Reason.NO_PBBO: "No NBBO/PBBO for Peg",
    Reason.NO_MARKET: "No Market for Market Order",
    Reason.DONE_FOR_DAY: "Done for Day",
    Reason.IOC_REMAINDER: "Cancel Remaining IOC",
    Reason.TOO_LATE: "Too Late to Cancel",
    Reason.BULK_CANCEL: "Firm Bulk Cancel",
    Reason.CANCEL_PENDING_ROUTED: "Pending Cancel - Routed Interest",
    Reason.REPLACE_PENDING_ROUTED: "Pending Replace - Routed Interest",
    Reason.MODIFY_PENDING_ROUTED: "Pending Modify - Routed Interest",
    Reason.CANCELLED_BY_EXCHANGE: "Cancelled by Exchange",
    Reason.FILL: "Fill",
    Reason.REDUCED: "Reduced",
    Reason.REPLACED: "Replaced",
    Reason.SELF_TRADE: "STP Cancel",
    Reason.INVALID_BULK_CANCEL: "Invalid Bulk Cancel",
    Reason.SYMBOL_NOT_OPEN: "Symbol Not Open",
    Reason.AFTER_CUTOFF: "Invld Inst After Cutoff Time",
    Reason.NO_RETAIL_PERMISSION: "No RLP Permission",
    Reason.ALREADY_PENDING: "Invld Inst for Pending Order",
    Reason.MPID_BLOCKED: "MPID Blocked",
    Reason.NO_PERMISSION: "Invalid Permission for SenderCompID",
    Reason.NO_LAST_SALE: "No Last Sale for Peg",
}


def reason_text(reason: Reason) -> str:
    """Pillar's whole tag 58, which has at most 40 characters."""
    return f"R{reason:03d}: {_LABELS[reason]}"[:40]
