"""The `pillar` profile's messages: NYSE's Pillar Gateway FIX Protocol Specification 5.15."""

from typing import Final

from gateway.dialects.fields import FIELDS, SIDES, STATES
from gateway.dialects.model import Dialect, Field, MessageType, Part

_STATES: Final = f"{STATES} C:BILLABLE_CANCEL M:PENDING_MODIFY"
_VALUES: Final = (
    Field(18, "ExecInst", "CHAR", "d:TRACKING f:ISO R:PRIMARY_PEG P:MARKET_PEG M:MPL N y L"),
    FIELDS["OrdStatus"].allowing(_STATES),
    FIELDS["OrdType"].allowing("1:MARKET 2:LIMIT 7:INSIDE_LIMIT P:PEGGED"),
    FIELDS["Side"].allowing(SIDES),
    FIELDS["SettlmntTyp"].allowing("0:REGULAR 1:CASH 2:NEXT_DAY"),
    FIELDS["ResetSeqNumFlag"].allowing("N:NO"),
    FIELDS["ExecType"].allowing(_STATES),
    FIELDS["TradingSessionID"].allowing("1:EARLY 2:CORE 3:LATE 4:EARLY_CORE 5:CORE_LATE 6:ALL"),
    FIELDS["SessionRejectReason"].allowing("0 1 2 3 4 5 6 7 8 9 10 11 13 14 15 99"),
    FIELDS["NoTradingSessions"].allowing("1"),
)

INSTRUCTIONS: Final = (
    "5700 7928 9202 9303 9403 9416 9448 9449 9451 9453 9478 9565 "
    "20001 20002 20003 20011 20012 20013"
)
_ORDER: Final = (
    f"1 11! 18 38! 40! 44 54! 55! 58 59! 60 65 109 110 111 114 386![336] 528! {INSTRUCTIONS}"
)
_REPORT: Final = (
    "14 17! 19 20! 30 31 32 37 39! 41 150! 151 9483 9730 20004 20005! 20006 20007 20008"
)
_STAMPS: Final = "20009! 20010!"

PILLAR: Final = Dialect(
    (*FIELDS.values(), *_VALUES),
    header=Part.of("8! 9! 35! 34! 49! 56! 52! 43 50 57 97 115 116 122 128"),
    trailer=Part.of("10!"),
    messages=(
        MessageType("0", "Heartbeat", Part.of("112")),
        MessageType("1", "TestRequest", Part.of("112!")),
        MessageType("2", "ResendRequest", Part.of("7! 16!")),
        MessageType("3", "Reject", Part.of("45! 789! 371 372 373 58"), inbound=False),
        MessageType("4", "SequenceReset", Part.of("123 36!")),
        MessageType("5", "Logout", Part.of("58 789 1409")),
        MessageType("A", "Logon", Part.of("98! 108! 95 96 141 553! 554 58 789 1409")),
        MessageType("D", "NewOrderSingle", Part.of(f"{_ORDER} 63")),
        MessageType("F", "OrderCancelRequest", Part.of("11! 37 41 54 55 60 65 20011")),
        MessageType("G", "OrderCancelReplaceRequest", Part.of(f"41! {_ORDER}")),
        MessageType(
            "8", "ExecutionReport", Part.of(f"{_ORDER} 63 {_REPORT} {_STAMPS}"), inbound=False
        ),
        MessageType(
            "9",
            "OrderCancelReject",
            Part.of(f"11! 37! 39! 41 58 60 434! 20011 {_STAMPS}"),
            inbound=False,
        ),
    ),
    strict=True,
)
