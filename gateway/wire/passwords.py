"""The fields that may hold a password, which nothing that we keep may show."""

import re
from typing import Final

SECRET_TAGS: Final = frozenset(("554", "925", "91", "96"))
"""Password, NewPassword, SecureData and RawData."""

_QUOTED_PASSWORD: Final = re.compile(r"(?<![0-9])(0{0,8}(?:554|925) ?=).+", re.DOTALL)


def quotable(text: str) -> str:
    """Cut short at a password inside it, as when a client puts | for SOH or quotes its Logon."""
    return _QUOTED_PASSWORD.sub(r"\1***", text)


def without_secrets(text: str, fields: list[tuple[str, str]]) -> str:
    """`fields` are those of `text`. Each secret keeps its length, so the text parses as before."""
    if all(tag not in SECRET_TAGS for tag, _ in fields):
        return text
    return "".join(
        [f"{tag}={'*' * len(value) if tag in SECRET_TAGS else value}\x01" for tag, value in fields]
    )
