"""The `standard` profile's messages: FIX 4.2's, with Pillar's instructions allowed on orders."""

from typing import Final

from gateway.dialects.fields import FIELDS
from gateway.dialects.model import Dialect, MessageType, Part
from gateway.dialects.pillar import INSTRUCTIONS

_TEXT: Final = "58 354 355"
_INSTRUMENT: Final = "65 48 22 167 200 205 201 202 206 231 223 207 106 348 349 107 350 351"
_ORDER: Final = (
    f"11! 109 76 1 78[79 80] 63 64 21 18 110 111 100 386[336] 55! {_INSTRUMENT} 54! 114 60 38 152 "
    f"40! 44 99 15 376 377 59 168 432 126 427 12 13 47 121 120 {_TEXT} 193 192 77 203 204 210 211 "
    f"388 389 439 440 528 {INSTRUCTIONS}"
)
_CANCEL: Final = f"41 37 11! 66 1 109 76 55 {_INSTRUMENT} 54 60 38 152 376 377 {_TEXT} 20011"
_REPORT: Final = (
    "37! 11 41 17! 20! 19 150! 39! 103 378 1 55! 65 54! 38 40 44 59 32 31 30 151! 14! 6! 60 58"
)

STANDARD: Final = Dialect(
    FIELDS.values(),
    header=Part.of(
        "8! 9! 35! 49! 56! 115 128 90 91 34! 50 142 57 143 116 144 129 145 43 97 52! 122 "
        "212 213 347 369 370"
    ),
    trailer=Part.of("93 89 10!"),
    messages=(
        MessageType("0", "Heartbeat", Part.of("112")),
        MessageType("1", "TestRequest", Part.of("112!")),
        MessageType("2", "ResendRequest", Part.of("7! 16!")),
        MessageType("3", "Reject", Part.of(f"45! 371 372 373 {_TEXT}")),
        MessageType("4", "SequenceReset", Part.of("123 36!")),
        MessageType("5", "Logout", Part.of(_TEXT)),
        MessageType("A", "Logon", Part.of("98! 108! 95 96 141 383 384[372 385] 553 554")),
        MessageType("D", "NewOrderSingle", Part.of(f"{_ORDER} 81 140 23 117")),
        MessageType("F", "OrderCancelRequest", Part.of(_CANCEL)),
        MessageType("G", "OrderCancelReplaceRequest", Part.of(f"37 41! 66 {_ORDER}")),
        MessageType("H", "OrderStatusRequest", Part.of(f"37 11! 109 1 76 55! {_INSTRUMENT} 54!")),
        MessageType("j", "BusinessMessageReject", Part.of(f"45 372! 379 380! {_TEXT}")),
        MessageType("8", "ExecutionReport", Part.of(_REPORT), inbound=False),
        MessageType(
            "9", "OrderCancelReject", Part.of("37! 11! 41! 39! 60 434! 102 58"), inbound=False
        ),
    ),
    strict=False,
)
