"""Turns one session's frames into validated messages, quickly.

A client writes its messages in a handful of layouts. The first of each is inspected field by
field. Its layout then becomes one regular expression, built from the same tables, which
validates and splits the later ones in a single call. What it does not match is inspected again.
"""

import re
from collections.abc import Callable
from typing import Final

from gateway.dialects.message import Fields, Message
from gateway.dialects.model import SESSION_LEVEL, Dialect
from gateway.dialects.validation import Inspection
from gateway.wire.fields import LENGTH_TAGS

MAX_LAYOUTS: Final = 64
MAX_LAYOUT_FIELDS: Final = 64
MAX_IGNORED_TAGS: Final = 100

_CONSTANT: Final = ("BeginString", "MsgType", "SenderCompID", "TargetCompID")

_Layout = tuple[re.Pattern[str], Fields, tuple[str, ...]]
"""A pattern, the first message's fields, and the names of those that the pattern captures."""


class Parser:
    def __init__(self, dialect: Dialect, on_ignored: Callable[[int], None]) -> None:
        """`on_ignored` hears once of each tag that is let pass unread."""
        self._dialect = dialect
        self._on_ignored = on_ignored
        self._ignored: set[int] = set()
        self._layouts: dict[tuple[str, int], list[_Layout]] = {}
        self._learnt = 0

    def parse(self, text: str) -> Message:
        """`text` is a frame that a FrameReader has passed."""
        kind = text[text.index("\x0135=") + 4]
        key = kind, text.count("\x01")
        for pattern, template, names in self._layouts.get(key, ()):
            match = pattern.fullmatch(text)
            if match is not None:
                fields = template.copy()  # already the right size, and with the constants in it
                fields.update(zip(names, match.groups()))  # noqa: B905
                return Message(kind, fields, None, text)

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
                pattern += rf"{written}=[^\x01]+\x01"
            else:
                field = self._dialect.fields[tag]
                if field.name in _CONSTANT or tag in spec.body.groups:
                    pattern += rf"{written}={re.escape(value)}\x01"
                else:
                    pattern += rf"{written}=({field.pattern})\x01"
                    names.append(field.name)
        return re.compile(pattern), dict(message.fields), tuple(names)
