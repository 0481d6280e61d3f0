"""The journal's format, which docs/journal.md describes. Stored files must stay readable."""

import struct
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import Any, Final

import msgspec
from msgspec import Struct

from gateway.session.session import Traffic
from pillarsim.errors import UserError
from pillarsim.market.sequencer import Step

VERSION: Final = 1
MAGIC: Final = b"pillar-sim journal\n"
PREAMBLE: Final = MAGIC + struct.pack("<H", VERSION)

_FRAME: Final = struct.Struct("<II")


class Header(Struct, array_like=True, tag=1):
    release: str
    start: int
    settings: dict[str, Any]
    """The config file's keys, without passwords."""


class Batch(Struct, array_like=True, tag=2):
    """All that happened between two writes to the firms."""

    time: int
    speed: float
    steps: list[Step]
    traffic: list[Traffic]


_encoder: Final = msgspec.msgpack.Encoder()
_decoder: Final = msgspec.msgpack.Decoder(Header | Batch)


def encode(record: Header | Batch) -> bytes:
    data = _encoder.encode(record)
    return _FRAME.pack(len(data), zlib.crc32(data)) + data


def read(path: Path) -> Iterator[Header | Batch]:
    try:
        file = path.open("rb")
    except OSError as error:
        raise UserError(f"{path} cannot be read: {error.strerror}") from None
    with file:
        preamble = file.read(len(PREAMBLE))
        if len(preamble) < len(PREAMBLE) or not preamble.startswith(MAGIC):
            raise UserError(f"{path} is not a pillar-sim journal")
        if preamble != PREAMBLE:
            version = int.from_bytes(preamble[len(MAGIC) :], "little")
            raise UserError(f"{path} has format {version}, and this release reads {VERSION}")
        while head := file.read(_FRAME.size):
            offset = file.tell() - len(head)
            length, checksum = _FRAME.unpack(head.ljust(_FRAME.size, b"\xff"))
            if offset + _FRAME.size + length > path.stat().st_size:
                raise UserError(f"{path} ends in the middle of the record at byte {offset}")
            data = file.read(length)
            if not data or zlib.crc32(data) != checksum:
                raise UserError(f"{path} is damaged in the record at byte {offset}")
            try:
                yield _decoder.decode(data)
            except msgspec.DecodeError as error:
                what = f"a record at byte {offset} that this release does not know"
                raise UserError(f"{path} has {what}: {error}") from None
