"""Cuts a byte stream into checked frames, and wraps a body in one."""

import re
from typing import Final
from zlib import adler32

from gateway.wire.fields import LENGTH_TAGS

BEGIN_STRING: Final = "FIX.4.2"
MAX_BODY: Final = 65_536

_BEGIN: Final = b"8=FIX"
_HEAD: Final = re.compile(rb"8=FIX[^\x01=]{0,8}\x019=([0-9]{1,9})\x0135=")
_PARTIAL_HEAD: Final = re.compile(rb"8=FIX[^\x01=]{0,8}(\x01(9(=([0-9]{1,9}(\x01(35?)?)?)?)?)?)?")
_HEAD_OR_RAW_DATA: Final = re.compile(
    rb"%b|\x01(?:%b)=([0-9]{1,18})\x01[0-9]{2,3}="
    % (_HEAD.pattern, "|".join(LENGTH_TAGS.values()).encode())
)
_LONGEST_MATCH: Final = 32
_MAX_CREDIT: Final = 8 * MAX_BODY
_TRAILERS: Final = [b"10=%03d\x01" % total for total in range(256)]
_USUAL_LENGTH: Final = 1_024
_USUAL_HEADS: Final = {
    len(f"8=FIX.4.2|9={length}|10=000|") + length: f"8=FIX.4.2\x019={length}\x0135="
    for length in range(4, _USUAL_LENGTH)
}
"""How a frame begins, by its whole length."""
_TEXT_TRAILERS: Final = [trailer.decode() for trailer in _TRAILERS]


class GarbledError(Exception):
    """The peer sent bytes that are no frame. They have been skipped."""


def checksum(data: bytes | bytearray) -> int:
    # Adler-32's low half is the plain byte sum, until that reaches 65,521. It is ten times faster.
    if len(data) <= 256 or (len(data) <= 515 and data.isascii()):
        return adler32(data, 0) & 255
    return sum(data) & 255


def frame(body: str, more: str = "") -> bytes:
    """`body` starts at tag 35, and it or `more` of it ends with SOH."""
    data = f"8=FIX.4.2\x019={len(body) + len(more)}\x01{body}{more}".encode("latin-1")
    return data + _TRAILERS[checksum(data)]


class FrameReader:
    def __init__(self) -> None:
        self._buffer = bytearray()
        self._start = 0
        self._searched = 0
        """How much of an incomplete frame is known to hide no other."""
        self._credit = _MAX_CREDIT
        """Bytes that may be looked at again after a bad frame. Input earns it: work is linear."""

    def feed(self, data: bytes) -> None:
        del self._buffer[: self._start]
        self._buffer += data
        self._start = 0
        self._credit = min(self._credit + 4 * len(data), _MAX_CREDIT)

    def unread(self) -> int:
        return len(self._buffer) - self._start

    def may_be_logon(self) -> bool:
        """Of the frame that `read` has found incomplete."""
        buffer, start = self._buffer, self._start
        head = _HEAD.match(buffer, start)
        kind = b"" if head is None else buffer[head.end() : head.end() + 2]
        return b"8=FIX.4.2\x01".startswith(buffer[start : start + 10]) and b"A\x01".startswith(kind)

    def read(self) -> str | None:
        """The next frame, or None while it is incomplete.

        After a GarbledError, reading goes on at the next BeginString, even one inside the bytes
        that a wrong BodyLength claimed. So a bad frame takes no good one with it, short of a
        flood of bad ones inside each other.
        """
        buffer, start = self._buffer, self._start
        if start == len(buffer):
            return None
        # Nearly every frame is short, and ends at the first thing that looks like its end.
        end = buffer.find(b"\x0110=", start, start + _USUAL_LENGTH) + 1
        if end:
            text = buffer[start : end + 7].decode("latin-1")
            head = _USUAL_HEADS.get(len(text))
            if (
                head is not None
                and text.startswith(head)
                and text.endswith(_TEXT_TRAILERS[checksum(buffer[start:end])])
                and end + 7 - start == len(text)
            ):
                self._start, self._searched = end + 7, 0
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
        if len(buffer) < end + 7:
            if later := self._next_head(head.end()):
                raise self._skip("the next message begins before its BodyLength is reached", later)
            return None
        if not buffer.startswith(b"\x0110=", end - 1):
            raise self._skip("its BodyLength is wrong")
        if not buffer.startswith(_TRAILERS[checksum(buffer[start:end])], end):
            raise self._skip("its BodyLength or CheckSum is wrong", end)
        self._start, self._searched = end + 7, 0
        return buffer[start : end + 7].decode("latin-1")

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
