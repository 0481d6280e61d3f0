"""One coverage-guided target for each parser. `__main__.py` says how to run them."""

import atexit
import shutil
import tempfile
from functools import cache
from pathlib import Path

TARGETS = ("fix", "journal", "scenario", "tables", "xdp")
CUT = b"\xfe\xed\xfa\xce"
"""Parts an input into packets or records."""


@cache
def scratch():
    """A folder for the parsers that take a path."""
    folder = Path(tempfile.mkdtemp(prefix="pillar-fuzz-"))
    atexit.register(shutil.rmtree, folder)
    return folder


def saved(name, data):
    path = scratch() / name
    path.write_bytes(data)
    return path
