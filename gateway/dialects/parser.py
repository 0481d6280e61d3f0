"""Turns one session's frames into validated messages, quickly.

A client writes its messages in a handful of layouts. The first of each is inspected field by
field. Its layout then becomes one regular expression, built from the same tables, which
validates and splits the later ones in a single call. What it does not match is inspected again.
"""

import re
from collections.abc import Callable
from typing import Final

from gateway.dialects.message import Message
from gateway.dialects.model import SESSION_LEVEL, Dialect
from gateway.dialects.validation import UNREAD, Inspection
from gateway.wire.fields import LENGTH_TAGS

MAX_LAYOUTS: Final = 64
MAX_LAYOUT_FIELDS: Final = 64
MAX_IGNORED_TAGS: Final = 100

_CONSTANT: Final = ("BeginString", "MsgType", "SenderCompID", "TargetCompID")


class _Layout:
    def __init__(self, pattern: str, first: Message, names: list[str]) -> None:
        """`names` are those of the fields that the pattern captures."""
        self.fullmatch = re.compile(pattern).fullmatch
        self.kind = first.kind
        self.template = dict(first.fields)
        self.names = names


class Parser:
    def __init__(self, dialect: Dialect, on_ignored: Callable[[int], None]) -> None:
        """`on_ignored` hears once of each tag that is let pass unread."""
        self._dialect = dialect
        self._on_ignored = on_ignored
        self._ignored: set[int] = set()
        self._layouts: dict[int, list[_Layout]] = {}
        """By the number of fields."""
        self._learnt = 0

    def parse(self, text: str) -> Message:
        """`text` is a frame that a FrameReader has passed."""
        key = text.count("\x01")
        for known in self._layouts.get(key) or []:
            match = known.fullmatch(text)
            if match is not None:
                fields = known.template.copy()  # the right size already, and with the constants
                values: tuple[str, ...] = match.groups()
                for name, value in zip(known.names, values):  # noqa: B905
                    fields[name] = value
                return Message(known.kind, fields, None, text)

        inspection = Inspection(self._dialect, text)
        for tag in inspection.ignored:
            if tag not in self._ignored and len(self._ignored) < MAX_IGNORED_TAGS:
                self._ignored.add(tag)
                self._on_ignored(tag)
        if self._learnt < MAX_LAYOUTS and (layout := self._learn(inspection)) is not None:
            self._learnt += 1
            self._layouts.setdefault(key, []).append(layout)
        return inspection.message

    def _learn(self, inspection: Inspection) -> _Layout | None:
        """None where the layout alone does not decide whether such a message is valid."""
        message, tags = inspection.message, [tag for tag, _ in inspection.pairs]
        spec = self._dialect.messages.get(message.kind)
        if message.fault is not None or spec is None or not spec.inbound:
            return None
        if message.kind in SESSION_LEVEL or len(tags) > MAX_LAYOUT_FIELDS:
            return None
        if len(set(tags)) < len(tags) or not LENGTH_TAGS.keys().isdisjoint(tags):
            return None
        pattern, names = "", []
        for written, value in inspection.pairs:
            tag = int(written)
            if tag in inspection.ignored:
                pattern += rf"{written}=[^\x01]++\x01"
            else:
                field = self._dialect.fields[tag]
                if field.name in _CONSTANT or tag in spec.body.groups:
                    pattern += rf"{written}={re.escape(value)}\x01"
                elif field.name in UNREAD:
                    pattern += rf"{written}={field.pattern}\x01"
                else:
                    pattern += rf"{written}=({field.pattern})\x01"
                    names.append(field.name)
        return _Layout(pattern, message, names)
