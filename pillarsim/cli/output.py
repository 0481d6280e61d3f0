"""Where a command's results and complaints go: the terminal, and files that an option names."""

import io
import os
import sys
from collections.abc import Iterable
from pathlib import Path

from pillarsim.errors import UserError
from pillarsim.printing import printable


def print_lines(lines: Iterable[str]) -> None:
    if isinstance(sys.stdout, io.TextIOWrapper):
        # A name may have letters that this terminal's encoding lacks.
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        print("".join(f"{line}\n" for line in lines), end="", flush=True)
    except BrokenPipeError:
        raise  # as `| head` causes: typer ends quietly
    except OSError as error:
        raise UserError(f"cannot write the output: {error.strerror}") from None


def complain(text: str) -> None:
    print(f"pillar-sim: {printable(text)}", file=sys.stderr)


def check_writable(option: str, path: Path) -> None:
    """Before a long run, whose results would otherwise be lost."""
    # Unlike Path's, these do not raise at a name that is too long.
    target = path if os.path.exists(path) else path.parent  # noqa: PTH110
    if os.path.isdir(path) or not os.access(target, os.W_OK):  # noqa: PTH112
        raise _unwritable(option, path, "name a file in a writable folder")


def write_file(option: str, path: Path, content: bytes) -> None:
    try:
        path.write_bytes(content)
    except OSError as error:
        raise _unwritable(option, path, error.strerror) from None


def _unwritable(option: str, path: Path, why: str | None) -> UserError:
    return UserError(f"{option} {str(path)!r} cannot be written: {why}")
