"""The state folder, held by one simulator, and the journal file that is being written in it."""

import contextlib
import fcntl
import os
import time
from collections.abc import Iterator
from io import FileIO
from pathlib import Path
from typing import Final

from pillarsim.errors import UserError
from pillarsim.journal.format import PREAMBLE, Batch, Header, encode
from pillarsim.journal.reader import journal_files
from pillarsim.settings.journal import JournalTable

FILE_BYTES: Final = 64 * 2**20
"""A file is full after this much in batches, or four times its checkpoint if that is more."""


class Journal:
    def __init__(self, folder: Path, table: JournalTable) -> None:
        """Takes the folder, and changes nothing in it."""
        self.folder = folder
        self.path: Path | None = None
        self._table = table
        self._file: FileIO | None = None
        self._room = 0
        self._first: Path | None = None
        try:
            folder.mkdir(parents=True, exist_ok=True)
            self._lock = os.open(folder, os.O_RDONLY | os.O_DIRECTORY)
        except OSError as error:
            raise UserError(
                f"--state {folder} is not a folder to write in: {error.strerror}"
            ) from None
        try:
            fcntl.flock(self._lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except OSError as error:
            os.close(self._lock)
            if not isinstance(error, BlockingIOError):
                raise UserError(f"--state {folder} cannot be locked: {error.strerror}") from None
            mend = "stop that one, or give this one a folder of its own"
            raise UserError(f"--state {folder} is in use by another simulator: {mend}") from None

    @property
    def is_full(self) -> bool:
        return self._room < 0

    def begin_file(self, header: Header, first: Batch | None = None) -> None:
        """It appears with these records whole, or not at all."""
        earlier = journal_files(self.folder)
        path = self.folder / f"{int(earlier[-1].stem) + 1 if earlier else 1:08}.journal"
        self._remove_old(earlier[:-1])  # first, as that may be what makes room
        draft = self.folder / "next.tmp"
        with _explained(path), contextlib.ExitStack() as undo:
            file = undo.enter_context(FileIO(draft, "w"))
            undo.callback(draft.unlink, missing_ok=True)
            self._write(file, PREAMBLE + encode(header) + (encode(first) if first else b""))
            draft.rename(path)
            if self._table.fsync:
                os.fsync(self._lock)
            undo.pop_all()
        if self._file is not None:
            self._file.close()
        self.path, self._file, self._first = path, file, self._first or path
        self._room = max(FILE_BYTES, 4 * len(header.checkpoint))

    def append(self, batch: Batch) -> None:
        """On return the operating system has it, or with `fsync` the disk."""
        assert self._file is not None
        data = encode(batch)
        self._room -= len(data)
        try:
            self._write(self._file, data)
        except OSError as error:
            raise _cannot_write(self.path, error) from None

    def remove_own_files(self) -> None:
        for path in reversed(journal_files(self.folder)):
            if self._first is not None and path >= self._first:
                with contextlib.suppress(OSError):
                    path.unlink()

    def close(self) -> None:
        if self._file is not None:
            self._file.close()
        os.close(self._lock)

    def _write(self, file: FileIO, data: bytes) -> None:
        write_all(file, data)
        if self._table.fsync:
            os.fsync(file.fileno())

    def _remove_old(self, earlier: list[Path]) -> None:
        if self._table.keep_days:
            limit = time.time() - self._table.keep_days * 86_400
            for path in earlier:
                with contextlib.suppress(OSError):
                    if path.stat().st_mtime < limit:
                        path.unlink()


def write_all(file: FileIO, data: bytes) -> None:
    while (written := file.write(data)) < len(data):
        data = data[written:]


def _cannot_write(path: Path | None, error: OSError) -> UserError:
    return UserError(f"cannot write the journal {path}: {error.strerror}")


@contextlib.contextmanager
def _explained(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise _cannot_write(path, error) from None
