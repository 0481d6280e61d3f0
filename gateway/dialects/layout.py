"""The tags of one kind of message, in the order in which one client writes them.

Most of a message is the same as the last of its layout. So each field is compared with the one
that was last found valid in its place, and is checked and read only if it differs.
"""

import re
from collections.abc import Iterable
from typing import Final

from gateway.dialects.message import Fields, Message
from gateway.dialects.model import FORMATS, Dialect, Field
from gateway.dialects.validation import UNREAD, Inspection
from gateway.wire.fields import is_count

_CONSTANT: Final = ("BeginString", "MsgType", "SenderCompID", "TargetCompID")
_CHECKED_IN_FRAMING: Final = ("BodyLength", "CheckSum")


class _Rule:
    """What a field's value may be. This one allows any text."""

    def allows(self, value: str) -> bool:
        return value != ""


class _OneOf(_Rule):
    def __init__(self, choices: Iterable[str]) -> None:
        self._choices = frozenset(choices)

    def allows(self, value: str) -> bool:
        return value in self._choices


class _Format(_Rule):
    def __init__(self, pattern: str) -> None:
        self._fullmatch = re.compile(pattern).fullmatch

    def allows(self, value: str) -> bool:
        return self._fullmatch(value) is not None


class _Integer(_Format):
    def allows(self, value: str) -> bool:
        return is_count(value) or super().allows(value)


class _Decimal(_Format):
    def allows(self, value: str) -> bool:
        return is_count(value.replace(".", "", 1)) or super().allows(value)


class _Slot:
    def __init__(self, position: int, tag: str, value: str, rule: _Rule, name: str) -> None:
        """It has no `name` if nothing reads it."""
        self.position = position
        self.prefix = f"{tag}="
        self.latest = self.prefix + value
        self.rule = rule
        self.name = name


class Layout:
    def __init__(self, dialect: Dialect, first: Inspection) -> None:
        """`first` is of a valid message, with no raw data and no tag twice."""
        self._kind = first.message.kind
        self._names = first.message.names
        self._fields: Fields = dict(first.message.fields)
        """As of each slot's `latest`."""
        self._slots: list[_Slot] = []
        groups = dialect.messages[self._kind].body.groups
        for position, (tag, value) in enumerate(first.pairs):
            if int(tag) in first.ignored:
                self._slots.append(_Slot(position, tag, value, _Rule(), ""))
            elif (field := dialect.fields[int(tag)]).name not in _CHECKED_IN_FRAMING:
                is_constant = field.name in _CONSTANT or field.tag in groups
                rule = _OneOf([value]) if is_constant else _rule_for(field)
                name = "" if field.name in UNREAD else field.name
                self._slots.append(_Slot(position, tag, value, rule, name))

    def read(self, text: str, pieces: list[str]) -> Message | None:
        """Of a frame with as many fields, cut at each SOH. None unless it fits and is valid."""
        for slot in self._slots:
            piece = pieces[slot.position]
            if piece != slot.latest:
                value = piece.removeprefix(slot.prefix)
                if len(value) == len(piece) or not slot.rule.allows(value):
                    return None
                slot.latest = piece
                if slot.name:
                    self._fields[slot.name] = value
        return Message(self._kind, self._fields.copy(), self._names, None, text)


def _rule_for(field: Field) -> _Rule:
    """It allows just what the field's pattern matches, mostly without running it."""
    if field.values and field.type != "MULTIPLEVALUESTRING":
        return _OneOf(field.values)
    if field.pattern == FORMATS["STRING"]:
        return _Rule()
    if field.pattern == FORMATS["INT"]:
        return _Integer(field.pattern)
    return _Decimal(field.pattern) if field.pattern == FORMATS["FLOAT"] else _Format(field.pattern)
