"""Writes to a file of the state folder."""

import os
from io import FileIO


def write_all(file: FileIO, data: bytes, fsync: bool) -> None:
    """On return the operating system has it, or with `fsync` the disk."""
    while (written := file.write(data)) < len(data):
        data = data[written:]
    if fsync:
        os.fsync(file.fileno())
