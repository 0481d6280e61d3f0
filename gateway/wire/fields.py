"""Splits a frame into tags and values, and joins them again."""

from typing import Final

from gateway.wire.framing import SOH

LENGTH_TAGS: Final = {
    "89": "93",
    "91": "90",
    "96": "95",
    "213": "212",
    "349": "348",
    "351": "350",
    "355": "354",
}
"""Raw data may contain SOH, so the field before it gives its length."""


def split(text: str) -> list[tuple[str, str]]:
    """Never fails: what is no tag comes back as it was written, for the parser to reject."""
    fields: list[tuple[str, str]] = []
    start = 0
    while start < len(text):
        end = text.index(SOH, start)
        tag, _, value = text[start:end].partition("=")
        if fields and fields[-1][0] == LENGTH_TAGS.get(tag) and is_count(fields[-1][1]):
            first = start + len(tag) + 1
            last = first + int(fields[-1][1])
            if last < len(text) - 1 and text[last] == SOH:
                value, end = text[first:last], last
        fields.append((tag, value))
        start = end + 1
    return fields


def is_count(text: str) -> bool:
    return len(text) <= 18 and text.isascii() and text.isdigit()


def join(*fields: tuple[int, object]) -> str:
    """Leaves out a field whose value is None or empty, which FIX does not allow."""
    return "".join(f"{tag}={value}\x01" for tag, value in fields if value not in (None, ""))
