"""A file of each session's FIX messages, in both directions, without passwords."""

import re
from pathlib import Path
from typing import Final, TextIO

import structlog

from gateway.session.conversations.logon import PREFERENCES
from gateway.wire.fields import SOH, split
from gateway.wire.passwords import SECRET_TAGS, quotable

_PRINTABLE: Final = {code: f"\\x{code:02x}" for code in (*range(32), ord("|"), *range(127, 160))}
_FROM_A_SECRET: Final = re.compile(rf"(?<![0-9])(0*(?:{'|'.join(SECRET_TAGS)}) ?=).+", re.DOTALL)

log = structlog.get_logger()


def printable(text: str) -> str:
    """The frame on one line, with | for SOH."""
    fields = split(text)
    logon = fields[2][1] == "A"
    shown = ""
    for tag, value in fields:
        secret = tag in SECRET_TAGS and not (tag == "96" and PREFERENCES.fullmatch(value))
        # A Logon's malformed field may be the rest of a password with SOH in it.
        if logon and (not tag.isdigit() or tag.startswith("0")):
            tag, secret = "***", True
        shown += quotable(f"{tag}={'***' if secret else value}").translate(_PRINTABLE) + "|"
    return shown


def printable_garbage(text: str) -> str:
    """Bytes that are no frame. Where a secret ends is unknown, so they stop at the first."""
    pieces = _FROM_A_SECRET.sub(r"\1***", text).split(SOH)
    return "|".join([piece.translate(_PRINTABLE) for piece in pieces])


class MessageLog:
    def __init__(self, folder: Path) -> None:
        folder.mkdir(parents=True, exist_ok=True)
        self._folder = folder
        self._files: dict[str, TextIO] = {}
        self._failed = False

    def write(self, comp_id: str, stamp: str, direction: str, text: str) -> None:
        if self._failed:
            return
        try:
            if comp_id not in self._files:
                path = self._folder / f"{comp_id}.log"
                self._files[comp_id] = path.open("a", encoding="utf-8", buffering=1)
            self._files[comp_id].write(f"{stamp} {direction} {printable(text)}\n")
        except OSError as error:
            self._failed = True
            log.error("the FIX message log has stopped", why=str(error))

    def close(self) -> None:
        for file in self._files.values():
            if not self._failed:
                file.close()
