"""The kinds of fault, the options that each family takes, and what their calls answer."""

from datetime import datetime
from typing import Annotated, Any, Literal, TypedDict

from msgspec import Meta, Struct

SessionKind = Literal[
    "drop_outbound",
    "delay_outbound",
    "duplicate_outbound",
    "garble_outbound",
    "ignore_inbound",
    "skip_sequence",
    "go_silent",
    "disconnect",
    "logout",
    "reject_next_order",
    "cancel_unasked",
    "hold_cancel",
]
FeedKind = Literal["lose", "double", "reorder"]
AwayKind = Literal["slow", "refusing", "down"]


class _Chance(TypedDict, total=False):
    count: int
    probability: float
    seed: int


class SessionOptions(_Chance, total=False):
    seconds: float
    messages: Literal["application", "session", "all"]
    resends: bool
    poss_dup: bool
    text: str
    cl_ord_id: str


class FeedOptions(_Chance, total=False):
    line: Literal["a", "b", "both"]


class AwayOptions(TypedDict, total=False):
    delay_ms: float
    self_help_after_ms: float | None
    seconds: float


class Fired(Struct, frozen=True, omit_defaults=True):
    kind: str
    seq: int | None = None
    cl_ord_id: str | None = None


class SessionFaults(Struct, frozen=True):
    faults: Annotated[list[dict[str, Any]], Meta(description="Each has the keys of its kind")]
    fired: list[Fired]
    held: Annotated[list[str], Meta(description="The ClOrdIDs of the requests being held")]
    withheld: Annotated[int, Meta(description="How many messages wait to be sent")]
    silent: bool


class FeedFault(Struct, frozen=True):
    kind: str
    line: str
    count: int | None
    probability: float
    seed: int


class FeedFaults(Struct, frozen=True):
    faults: list[FeedFault]


class AwayFault(Struct, frozen=True):
    kind: str
    delay_ms: float | None
    self_help_after_ms: float | None
    until: datetime | None


class AwayFaults(Struct, frozen=True):
    faults: list[AwayFault]
    self_help: bool
