"""Reads a journal file, and tells a write that was cut short from damage."""

import os
import zlib
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import BinaryIO, Final

import msgspec

from pillarsim.errors import UserError
from pillarsim.journal.format import FRAME, MAGIC, PREAMBLE, VERSION, Batch, Header

_HEADER: Final = msgspec.msgpack.Decoder(Header)
_BATCH: Final = msgspec.msgpack.Decoder(Batch)
_ANYTHING: Final = msgspec.msgpack.Decoder(msgspec.Raw)
_ARRAYS: Final = range(0x90, 0xA0)


def journal_files(folder: Path) -> list[Path]:
    return sorted(folder.glob("[0-9]" * 8 + ".journal"))


def read(
    path: Path, on_torn: Callable[[int, int], None] = lambda offset, size: None
) -> Iterator[Header | Batch]:
    """The header, then each batch. `on_torn` hears where a torn last one begins, and its size."""
    decoder: msgspec.msgpack.Decoder[Header] | msgspec.msgpack.Decoder[Batch] = _HEADER
    for offset, data in frames(path, on_torn):
        try:
            yield decoder.decode(data)
        except (msgspec.DecodeError, UnicodeError, RecursionError) as error:
            what = f"a record at byte {offset} that this release does not know"
            raise UserError(f"{path} has {what}: {error}") from None
        decoder = _BATCH


def frames(
    path: Path, on_torn: Callable[[int, int], None] = lambda offset, size: None
) -> Iterator[tuple[int, bytes]]:
    """Each record, checked but not decoded, and the byte where it begins."""
    try:
        with path.open("rb") as file:
            _check_preamble(path, file.read(len(PREAMBLE)))
            yield from _records(path, file, on_torn)
    except OSError as error:
        raise UserError(f"{path} cannot be read: {error.strerror}") from None


def _check_preamble(path: Path, preamble: bytes) -> None:
    if len(preamble) < len(PREAMBLE) or not preamble.startswith(MAGIC):
        raise UserError(f"{path} is not a pillar-sim journal")
    if preamble != PREAMBLE:
        version = int.from_bytes(preamble[len(MAGIC) :], "little")
        mend = ": open it with a newer release" if version > VERSION else ""
        raise UserError(
            f"{path} has format version {version}, and this release reads {VERSION}{mend}"
        )


def _records(
    path: Path, file: BinaryIO, on_torn: Callable[[int, int], None]
) -> Iterator[tuple[int, bytes]]:
    """A file that is still being written is read as far as it had got."""
    size, offset = os.fstat(file.fileno()).st_size, len(PREAMBLE)
    while offset < size or offset == len(PREAMBLE):
        head = file.read(min(FRAME.size, size - offset))
        length, checksum = FRAME.unpack(head.ljust(FRAME.size, b"\xff"))
        room = max(size - offset - FRAME.size, 0)
        data = file.read(min(length, room))
        is_header = offset == len(PREAMBLE)
        if not data or len(data) < length or zlib.crc32(data) != checksum:
            if is_header or not _is_torn(head, data, file.read(room - len(data))):
                raise UserError(f"{path} is damaged in the record at byte {offset}")
            on_torn(offset, size - offset)
            return
        yield offset, data
        offset += FRAME.size + length


def _is_torn(head: bytes, data: bytes, after: bytes) -> bool:
    """Whether it is the start of a record and then nothing, or the zeros that a power cut leaves.

    A length that damage has made too long shows by the whole record that follows it.
    """
    if after.strip(b"\0"):
        return False
    if len(head) < FRAME.size or not (written := data.rstrip(b"\0")):
        return True
    if len(data) == FRAME.unpack(head)[0]:
        return len(written) < len(data) and _is_unfinished(written)
    return _is_unfinished(written)


def _is_unfinished(data: bytes) -> bool:
    if data[0] not in _ARRAYS or data[1:2] not in (b"", b"\x02"):
        return False
    try:
        _ANYTHING.decode(data)
    except (msgspec.DecodeError, RecursionError) as error:
        return "truncated" in str(error)
    return False
