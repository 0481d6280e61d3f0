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
_RAW_DATA: Final = re.compile(
    rb"\x01(?:%b)=([0-9]{1,18})\x01[0-9]{2,3}=" % "|".join(LENGTH_TAGS.values()).encode()
)
_TRAILERS: Final = [b"10=%03d\x01" % total for total in range(256)]


class GarbledError(Exception):
    """The peer sent bytes that are no frame. They have been skipped."""


def checksum(data: bytes) -> int:
    # Adler-32's low half is the plain byte sum, until that reaches 65,521. It is ten times faster.
    if len(data) <= 256 or (len(data) <= 515 and data.isascii()):
        return adler32(data, 0) & 255
    return sum(data) & 255


def frame(body: str) -> bytes:
    """`body` starts at tag 35 and ends with SOH."""
    data = f"8=FIX.4.2\x019={len(body)}\x01{body}".encode("latin-1")
    return data + _TRAILERS[checksum(data)]


class FrameReader:
    def __init__(self) -> None:
        self._buffer = b""
        self._start = 0

    def feed(self, data: bytes) -> None:
        self._buffer = self._buffer[self._start :] + data
        self._start = 0

    def read(self) -> str | None:
        """The next frame, or None while it is incomplete.

        After a GarbledError, reading goes on at the next BeginString, even one inside the bytes
        that a wrong BodyLength claimed. So a bad frame never takes a good one with it.
        """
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
            if self._overtaken(head.end()):
                raise self._skip("the next message begins before its BodyLength is reached")
            return None
        if buffer[end - 1] != 1 or not buffer.startswith(
            _TRAILERS[checksum(buffer[start:end])], end
        ):
            raise self._skip("its BodyLength or CheckSum is wrong")
        self._start = end + 7
        return buffer[start : end + 7].decode("latin-1")

    def _overtaken(self, body: int) -> bool:
        """Whether another frame starts inside this one, other than as raw data."""
        buffer, position = self._buffer, body
        for later in _HEAD.finditer(buffer, body):
            while position <= later.start():
                raw = _RAW_DATA.search(buffer, position, later.start())
                if raw is None:
                    return True
                position = raw.end() + int(raw[1])
        return False

    def _skip(self, problem: str) -> GarbledError:
        buffer, after = self._buffer, self._start + 1
        start = buffer.find(_BEGIN, after)
        if start < 0:
            # The last few bytes may be the first of the next frame.
            tails = range(max(after, len(buffer) - len(_BEGIN)), len(buffer) + 1)
            start = next(tail for tail in tails if _BEGIN.startswith(buffer[tail:]))
        self._start = start
        return GarbledError(problem)
