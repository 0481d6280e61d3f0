"""Cuts a byte stream into checked frames, and wraps a body in one."""

import re
from typing import Final

from zlib_ng import zlib_ng

from gateway.wire.fields import LENGTH_TAGS

BEGIN_STRING: Final = "FIX.4.2"
MAX_BODY: Final = 65_536

_adler32: Final = zlib_ng.adler32

_BEGIN: Final = "8=FIX"
_HEAD: Final = re.compile(r"8=FIX[^\x01=]{0,8}\x019=([0-9]{1,9})\x0135=")
_PARTIAL_HEAD: Final = re.compile(r"8=FIX[^\x01=]{0,8}(\x01(9(=([0-9]{1,9}(\x01(35?)?)?)?)?)?)?")
_HEAD_OR_RAW_DATA: Final = re.compile(
    rf"{_HEAD.pattern}|\x01(?:{'|'.join(LENGTH_TAGS.values())})=([0-9]{{1,18}})\x01[0-9]{{2,3}}="
)
_LONGEST_MATCH: Final = 32
_MAX_CREDIT: Final = 8 * MAX_BODY
_TRAILERS: Final = [f"\x0110={total:03}\x01" for total in range(256)]
"""Each with the SOH that ends the body."""
_ENCODED_TRAILERS: Final = [trailer[1:].encode() for trailer in _TRAILERS]
_TRAILER_SIZE: Final = 7
_HEADS: Final = [f"8=FIX.4.2\x019={length}\x01" for length in range(1_000)]
"""How a frame begins, by its BodyLength."""
_USUAL_ENDS: Final = {
    f"{head}35=": len(head) + length for length, head in enumerate(_HEADS) if length >= 10
}
"""Where the trailer of a frame that begins so is due. Nearly every frame does."""
_BODY_LENGTH_AT: Final = 12
_USUAL_BODY_AT: Final = 16


class GarbledError(Exception):
    """The peer sent bytes that are no frame. They have been skipped."""


def checksum(data: bytes) -> int:
    # Adler-32's low half is the plain byte sum, until that reaches 65,521. It is ten times faster.
    if len(data) <= 256 or (len(data) <= 515 and data.isascii()):
        return _adler32(data, 0) & 255
    return sum(data) & 255


def frame(body: str, more: str = "") -> bytes:
    """`body` starts at tag 35, and it or `more` of it ends with SOH."""
    length = len(body) + len(more)
    head = _HEADS[length] if length < len(_HEADS) else f"8=FIX.4.2\x019={length}\x01"
    data = f"{head}{body}{more}".encode("latin-1")
    return data + _ENCODED_TRAILERS[checksum(data)]


class FrameReader:
    def __init__(self) -> None:
        self._buffer = ""
        """Decoded as Latin-1, so each character is a byte."""
        self._start = 0
        self._searched = 0
        """How much of an incomplete frame is known to hide no other."""
        self._credit = _MAX_CREDIT
        """Bytes that may be looked at again after a bad frame. Input earns it: work is linear."""

    def feed(self, data: bytes) -> None:
        self._buffer = self._buffer[self._start :] + data.decode("latin-1")
        self._start = 0
        self._credit = min(self._credit + 4 * len(data), _MAX_CREDIT)

    def unread(self) -> int:
        return len(self._buffer) - self._start

    def may_be_logon(self) -> bool:
        """Of the frame that `read` has found incomplete."""
        buffer, start = self._buffer, self._start
        head = _HEAD.match(buffer, start)
        kind = "" if head is None else buffer[head.end() : head.end() + 2]
        return "8=FIX.4.2\x01".startswith(buffer[start : start + 10]) and "A\x01".startswith(kind)

    def read(self) -> str | None:
        """The next frame, or None while it is incomplete.

        After a GarbledError, reading goes on at the next BeginString, even one inside the bytes
        that a wrong BodyLength claimed. So a bad frame takes no good one with it, short of a
        flood of bad ones inside each other.
        """
        buffer, start = self._buffer, self._start
        if start == len(buffer):
            return None
        body = buffer.find("\x01", start + _BODY_LENGTH_AT, start + _USUAL_BODY_AT) + 1
        end = start + _USUAL_ENDS.get(buffer[start : body + 3], 0)
        if end > start and end + _TRAILER_SIZE <= len(buffer):
            text = buffer[start : end + _TRAILER_SIZE]
            if _is_summed(text):
                self._start, self._searched = end + _TRAILER_SIZE, 0
                return text
        return self._read_with_care()

    def _read_with_care(self) -> str | None:
        buffer, start = self._buffer, self._start
        head = _HEAD.match(buffer, start)
        if head is None:
            if _BEGIN.startswith(buffer[start : start + 6]) or _PARTIAL_HEAD.fullmatch(
                buffer, start
            ):
                return None
            raise self._skip("it does not begin with tags 8, 9 and 35")
        length = int(head[1])
        if length > MAX_BODY:
            raise self._skip(f"its BodyLength is over {MAX_BODY}")
        end = head.end() - 3 + length
        if len(buffer) < end + _TRAILER_SIZE:
            if later := self._next_head(head.end()):
                raise self._skip("the next message begins before its BodyLength is reached", later)
            return None
        if not buffer.startswith("\x0110=", end - 1):
            raise self._skip("its BodyLength is wrong")
        text = buffer[start : end + _TRAILER_SIZE]
        if not _is_summed(text):
            raise self._skip("its BodyLength or CheckSum is wrong", end)
        self._start, self._searched = end + _TRAILER_SIZE, 0
        return text

    def _next_head(self, body: int) -> int:
        """Where another frame starts inside this one, other than as raw data, or else 0."""
        buffer, position = self._buffer, max(body, self._start + self._searched)
        while position < len(buffer) and (found := _HEAD_OR_RAW_DATA.search(buffer, position)):
            if found[2] is None:
                return found.start()
            position = found.end() + int(found[2])
        self._searched = max(position, len(buffer) - _LONGEST_MATCH) - self._start
        return 0

    def _skip(self, problem: str, examined_to: int = 0) -> GarbledError:
        buffer, after = self._buffer, self._start + 1
        if examined_to - after > self._credit:
            after = examined_to
        elif examined_to:
            self._credit -= examined_to - after
        start = buffer.find(_BEGIN, after)
        if start < 0:
            # The last few bytes may be the first of the next frame.
            tails = range(max(after, len(buffer) - len(_BEGIN)), len(buffer) + 1)
            start = next(tail for tail in tails if _BEGIN.startswith(buffer[tail:]))
        self._start, self._searched = start, 0
        return GarbledError(problem)


def _is_summed(text: str) -> bool:
    """Whether it ends in the right CheckSum."""
    return text.endswith(_TRAILERS[checksum(text[:-_TRAILER_SIZE].encode("latin-1"))])
