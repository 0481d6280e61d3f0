"""Splits a frame into tags and values, and joins them again."""

import sys
from typing import Final

SOH: Final = "\x01"
MAX_FIELDS: Final = 1000
SESSION_LEVEL: Final = frozenset("012345A")
"""The MsgTypes that are not application messages."""

LENGTH_TAGS: Final = {
    "89": "93",
    **{str(tag): str(tag - 1) for tag in (91, 96, 213, *range(349, 366, 2), 446)},
}
"""Raw data may contain SOH, so the field before it gives its length. These are all of FIX 4.2's."""


def split(text: str, most: int = sys.maxsize) -> list[tuple[str, str]]:
    """The first `most`. What is no tag comes back as it was written, for the parser to reject."""
    fields: list[tuple[str, str]] = []
    start = 0
    while start < len(text) and len(fields) < most:
        end = text.index(SOH, start)
        tag, equals, value = text[start:end].partition("=")
        if fields and fields[-1][0] == LENGTH_TAGS.get(tag) and is_count(fields[-1][1]):
            first = start + len(tag) + 1
            last = first + int(fields[-1][1])
            if equals and last < len(text) - 1 and text[last] == SOH:
                value, end = text[first:last], last
        fields.append((tag, value))
        start = end + 1
    return fields


def is_count(text: str) -> bool:
    return len(text) <= 18 and text.isascii() and text.isdigit()


def join(*fields: tuple[int, object]) -> str:
    """Leaves out a field whose value is None or empty, which FIX does not allow."""
    return "".join(
        [f"{tag}={value}\x01" for tag, value in fields if value is not None and value != ""]
    )
