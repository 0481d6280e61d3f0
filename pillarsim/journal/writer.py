"""Appends to a journal file. Each run, and each reset, has a file of its own."""

from pathlib import Path

import msgspec

from pillarsim import __version__
from pillarsim.errors import UserError
from pillarsim.journal.format import PREAMBLE, Batch, Header, encode
from pillarsim.settings.model import ConfigFile


def journal_files(folder: Path) -> list[Path]:
    return sorted(folder.glob("[0-9]" * 8 + ".journal"))


class JournalWriter:
    def __init__(self, folder: Path, config: ConfigFile, start: int) -> None:
        try:
            folder.mkdir(parents=True, exist_ok=True)
            number = max((int(path.stem) for path in journal_files(folder)), default=0) + 1
            self.path = folder / f"{number:08}.journal"
            self._file = self.path.open("xb", buffering=0)
        except OSError as error:
            raise UserError(
                f"--state {folder} is not a folder to write in: {error.strerror}"
            ) from None
        settings = msgspec.to_builtins(config)
        for session in settings["sessions"]:
            del session["password"]
        self._write(PREAMBLE + encode(Header(__version__, start, settings)))

    def append(self, batch: Batch) -> None:
        """On return the operating system has it, so it outlives this process."""
        self._write(encode(batch))

    def close(self) -> None:
        self._file.close()

    def _write(self, data: bytes) -> None:
        try:
            while (written := self._file.write(data)) < len(data):
                data = data[written:]
        except OSError as error:
            raise UserError(f"cannot write the journal {self.path}: {error.strerror}") from None
