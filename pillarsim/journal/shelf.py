"""Keeps the sessions' older messages on disk, for resends: in the state folder, or else unnamed."""

import contextlib
import os
import tempfile
import zlib
from collections.abc import Iterable
from io import FileIO
from pathlib import Path
from typing import Final

import msgspec
import structlog

from gateway.session.records import Spot
from gateway.session.store import PAGE
from pillarsim.errors import UserError
from pillarsim.journal.format import FRAME, encode
from pillarsim.journal.writer import write_all

FILE_BYTES: Final = 256 * 2**20

log = structlog.get_logger()


class FileShelf:
    """A spot is a file's number and an offset. Each page is framed as a journal record is."""

    def __init__(self, folder: Path | None, fsync: bool = False) -> None:
        self.takes_pages = True
        """Not during a recovery, which may yet be refused and must leave the folder as it is."""
        self.has_turned = False
        """A file has been filled since the last sweep."""
        self._folder = folder
        self._fsync = fsync
        self._files: dict[int, FileIO] = {}
        self._number = max(self._stored(), default=0) + 1
        self._size = 0
        self._complained = False

    def put(self, frames: list[bytes]) -> Spot | None:
        if not self.takes_pages:
            return None
        data = encode(frames)
        try:
            file = self._files.get(self._number) or self._create()
            file.seek(self._size)
            write_all(file, data)
        except OSError as error:
            if not self._complained:
                self._complained = True
                log.error("old reports stay in memory: cannot write them out", why=str(error))
            return None
        spot = self._number, self._size
        self._size += len(data)
        if self._size > FILE_BYTES:
            self._number, self._size, self.has_turned = self._number + 1, 0, True
        return spot

    def get(self, spot: Spot) -> list[bytes]:
        try:
            return self._read(spot)
        except UserError as error:
            log.error("a resend fills the gap for reports that are lost", why=str(error))
            return [b""] * PAGE

    def check(self, spots: Iterable[Spot]) -> None:
        """That each file is there, and whole to its last page."""
        for last in dict(sorted(spots)).items():
            self._read(last)

    def sync(self) -> None:
        """Before a checkpoint refers to its pages."""
        if self._fsync:
            try:
                for file in self._files.values():
                    os.fsync(file.fileno())
            except OSError as error:
                raise UserError(f"cannot write to {self._folder}: {error.strerror}") from None

    def sweep(self, spots: Iterable[Spot]) -> None:
        """Removes the files that have none of these pages."""
        self.has_turned = False
        needed = {number for number, _ in spots}
        if self._size and self._number not in needed:
            self._number, self._size = self._number + 1, 0
        for number in {*self._files, *self._stored()} - needed:
            if (file := self._files.pop(number, None)) is not None:
                file.close()
            if self._folder is not None:
                with contextlib.suppress(OSError):
                    self._path(number).unlink()

    def close(self) -> None:
        while self._files:
            self._files.popitem()[1].close()

    def _create(self) -> FileIO:
        if self._folder is None:
            file = tempfile.TemporaryFile(buffering=0)  # noqa: SIM115
        else:
            file = FileIO(self._path(self._number), "x+")
        self._files[self._number] = file
        return file

    def _read(self, spot: Spot) -> list[bytes]:
        number, offset = spot
        try:
            if number not in self._files:
                self._files[number] = FileIO(self._path(number))
            file = self._files[number]
            room = file.seek(0, os.SEEK_END) - file.seek(offset)
            length, checksum = FRAME.unpack(file.read(FRAME.size).ljust(FRAME.size, b"\0"))
            data = file.read(min(length, max(room, 0)))
        except OSError as error:
            raise UserError(f"{self._path(number)} cannot be read: {error.strerror}") from None
        if not data or zlib.crc32(data) != checksum:
            raise UserError(f"{self._path(number)} is damaged in the record at byte {offset}")
        return msgspec.msgpack.decode(data, type=list[bytes])

    def _path(self, number: int) -> Path:
        return (self._folder or Path(tempfile.gettempdir())) / f"{number:08}.resend"

    def _stored(self) -> list[int]:
        paths = [] if self._folder is None else self._folder.glob("[0-9]" * 8 + ".resend")
        return [int(path.stem) for path in paths]
