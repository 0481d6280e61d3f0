"""An inbound message, and what may be wrong with it."""

from enum import IntEnum
from typing import NamedTuple

from gateway.dialects.fields import FIELDS, label


class Problem(IntEnum):
    """SessionRejectReason (373). FIX 4.2 has those up to 11; Pillar has the rest."""

    INVALID_TAG = 0
    REQUIRED_TAG_MISSING = 1
    TAG_NOT_FOR_THIS_TYPE = 2
    UNDEFINED_TAG = 3
    EMPTY_VALUE = 4
    VALUE_OUT_OF_RANGE = 5
    BAD_FORMAT = 6
    COMP_ID = 9
    SENDING_TIME = 10
    INVALID_MSG_TYPE = 11
    REPEATED_TAG = 13
    TAG_OUT_OF_ORDER = 14
    BAD_GROUP = 15
    OTHER = 99


class Fault(NamedTuple):
    """Grounds for a session-level Reject."""

    problem: Problem
    tag: int | None
    text: str


def fault(problem: Problem, name: str, complaint: str) -> Fault:
    return Fault(problem, FIELDS[name].tag, f"{label(name)} {complaint}")


def missing(name: str) -> Fault:
    return fault(Problem.REQUIRED_TAG_MISSING, name, "is required")


Fields = dict[str, str]
"""Values by field name. A repeating group's values are joined with spaces."""


class Message:
    __slots__ = ("fault", "fields", "kind", "text")

    def __init__(self, kind: str, fields: Fields, fault: Fault | None, text: str) -> None:
        self.kind = kind
        self.fields = fields
        """Only the valid ones, even if there is a fault."""
        self.fault = fault
        self.text = text
