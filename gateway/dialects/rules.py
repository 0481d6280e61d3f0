"""What one field's value may be, in a form that is quick to test."""

import re
from collections.abc import Iterable

from gateway.dialects.model import FORMATS, Field
from gateway.wire.fields import is_count


class Rule:
    """This one allows any text."""

    def allows(self, value: str) -> bool:
        return value != ""


class _OneOf(Rule):
    def __init__(self, choices: Iterable[str]) -> None:
        self._choices = frozenset(choices)

    def allows(self, value: str) -> bool:
        return value in self._choices


class _Format(Rule):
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


def rule_for(field: Field) -> Rule:
    """It allows just what the field's pattern matches, mostly without running it."""
    if field.values and field.type != "MULTIPLEVALUESTRING":
        return _OneOf(field.values)
    if field.pattern == FORMATS["STRING"]:
        return Rule()
    if field.pattern == FORMATS["INT"]:
        return _Integer(field.pattern)
    return _Decimal(field.pattern) if field.pattern == FORMATS["FLOAT"] else _Format(field.pattern)
