"""The faults that wait in one session for a message to strike, and those that have struck."""

from collections.abc import Container
from enum import StrEnum
from random import Random
from typing import Final, NamedTuple

from msgspec import Struct

from gateway.wire.fields import SESSION_LEVEL
from gateway.wire.timestamps import WallClock

MAX_COUNT: Final = 1_000_000
KEPT_FIRED: Final = 1_000


class Kind(StrEnum):
    DROP_OUTBOUND = "drop_outbound"
    DELAY_OUTBOUND = "delay_outbound"
    DUPLICATE_OUTBOUND = "duplicate_outbound"
    GARBLE_OUTBOUND = "garble_outbound"
    IGNORE_INBOUND = "ignore_inbound"
    SKIP_SEQUENCE = "skip_sequence"
    GO_SILENT = "go_silent"
    DISCONNECT = "disconnect"
    LOGOUT = "logout"
    REJECT_NEXT_ORDER = "reject_next_order"
    CANCEL_UNASKED = "cancel_unasked"
    HOLD_CANCEL = "hold_cancel"


class Armed(Struct):
    kind: Kind
    count: int
    """How many more messages it is to strike."""
    seconds: float
    messages: str
    resends: bool
    poss_dup: bool
    probability: float
    seed: int

    def covers(self, msg_type: str, resent: bool) -> bool:
        level = "session" if msg_type in SESSION_LEVEL else "application"
        return self.messages in (level, "all") and (self.resends or not resent)


class Fired(NamedTuple):
    time: float
    """On the wall's monotonic clock."""
    kind: Kind
    subject: int | str
    """A MsgSeqNum, or a ClOrdID."""


class Faults:
    def __init__(self, wall: WallClock) -> None:
        self.armed: dict[Random, Armed] = {}
        """Oldest first, each under its own dice: so no fault changes another's luck."""
        self.fired: list[Fired] = []
        """The latest, oldest first."""
        self._wall = wall

    def arm(self, fault: Armed) -> None:
        self.armed[Random(fault.seed)] = fault

    def awaits(self, kinds: Container[Kind]) -> bool:
        return any(fault.kind in kinds for fault in self.armed.values())

    def strike(
        self, kinds: Container[Kind], msg_type: str, subject: int | str, resent: bool = False
    ) -> Armed | None:
        """Uses up one count of the oldest of these faults that takes the message."""
        for dice, fault in self.armed.items():
            wanted = fault.kind in kinds and fault.covers(msg_type, resent)
            if wanted and dice.random() < fault.probability:
                fault.count -= 1
                if not fault.count:
                    del self.armed[dice]
                self.note(fault.kind, subject)
                return fault
        return None

    def note(self, kind: Kind, subject: int | str) -> None:
        self.fired.append(Fired(self._wall.monotonic, kind, subject))
        del self.fired[:-KEPT_FIRED]
