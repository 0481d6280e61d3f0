"""The shape of a dialect's tables."""

from __future__ import annotations

import re
from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Final

from gateway.wire.fields import SESSION_LEVEL

# Possessive repeats, and an empty branch instead of an optional group, are twice as fast in `re`.
_DECIMAL: Final = r"-?+(?:[0-9]{1,18}+(?:\.[0-9]{0,30}+|)|\.[0-9]{1,30}+)"
_MONTH: Final = r"(?!0000)[0-9]{4}+(?:0[1-9]|1[0-2])"
_DATE: Final = _MONTH + r"(?:0[1-9]|[12][0-9]|3[01])"
_TIME: Final = r"(?:[01][0-9]|2[0-3]):[0-5][0-9]:(?:[0-5][0-9]|60)(?:\.[0-9]{1,9}+|)"
_TEXT: Final = r"[^\x01]++"

FORMATS: Final = {
    "AMT": _DECIMAL,
    "BOOLEAN": "[YN]",
    "CHAR": r"[^\x01]",
    "CURRENCY": _TEXT,
    "DATA": r"[\s\S]+",
    "DAYOFMONTH": "[0-9]{1,2}",
    "EXCHANGE": _TEXT,
    "FLOAT": _DECIMAL,
    "INT": "-?+[0-9]{1,18}+",
    "LENGTH": "[0-9]{1,9}+",
    "LOCALMKTDATE": _DATE,
    "MONTHYEAR": _MONTH,
    "MULTIPLEVALUESTRING": _TEXT,
    "PRICE": _DECIMAL,
    "PRICEOFFSET": _DECIMAL,
    "QTY": _DECIMAL,
    "STRING": _TEXT,
    "UTCTIMESTAMP": f"{_DATE}-{_TIME}",
}
"""FIX's data types, under QuickFIX's names, as regular expressions."""


@dataclass(frozen=True)
class Field:
    tag: int
    name: str
    type: str = "STRING"
    choices: str = ""
    """Space-separated values, each with an optional `:MEANING`. Empty allows any."""

    @cached_property
    def values(self) -> dict[str, str]:
        pairs = (choice.partition(":") for choice in self.choices.split())
        return {value: meaning for value, _, meaning in pairs}

    @cached_property
    def pattern(self) -> str:
        """Matches exactly the values that are both well-formed and allowed."""
        if not self.values:
            return FORMATS[self.type]
        one = f"(?:{'|'.join(map(re.escape, self.values))})"
        return f"{one}(?: {one})*" if self.type == "MULTIPLEVALUESTRING" else one

    def allowing(self, choices: str) -> Field:
        return replace(self, choices=choices)


@dataclass(frozen=True)
class Part:
    """A header, a trailer or a message's body."""

    tags: tuple[int, ...]
    required: tuple[int, ...]
    groups: dict[int, tuple[int, ...]]
    """A repeating group's members, by the tag that counts them."""

    @classmethod
    def of(cls, layout: str) -> Part:
        """Reads "11! 1 78[79 80]": a required tag, an optional one, and a repeating group."""
        entries = re.findall(r"(\d+)(!?)(?:\[([\d ]+)\])?", layout)
        return cls(
            tuple(int(tag) for tag, _, _ in entries),
            tuple(int(tag) for tag, mark, _ in entries if mark),
            {int(tag): tuple(map(int, group.split())) for tag, _, group in entries if group},
        )

    @cached_property
    def all_tags(self) -> frozenset[int]:
        return frozenset(self.tags).union(*self.groups.values())


@dataclass(frozen=True)
class MessageType:
    code: str
    name: str
    body: Part
    inbound: bool = True
    """Whether firms may send it."""

    @property
    def is_session_level(self) -> bool:
        return self.code in SESSION_LEVEL


class Dialect:
    def __init__(
        self,
        fields: Iterable[Field],
        header: Part,
        trailer: Part,
        messages: Iterable[MessageType],
        *,
        strict: bool,
    ) -> None:
        """Of two fields with one tag, the later counts.

        A dialect that is not `strict` knows every FIX 4.2 message type, and on application
        messages it ignores other FIX 4.2 tags and those from 5000 up.
        """
        self.header = header
        self.trailer = trailer
        self.messages = {message.code: message for message in messages}
        self.strict = strict
        bodies = (message.body.all_tags for message in self.messages.values())
        used = header.all_tags.union(trailer.all_tags, *bodies)
        self.fields = {field.tag: field for field in fields if field.tag in used}
