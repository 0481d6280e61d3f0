"""A journal that version 1 wrote. Every later release must open it whole, so it never changes."""

import struct
from hashlib import sha256
from pathlib import Path

import msgspec

from exchange.events import Filled
from pillarsim.journal.format import PREAMBLE, read

STORED = Path(__file__).parent / "stored" / "version-1.journal"


def payloads(data):
    offset = len(PREAMBLE)
    while offset < len(data):
        (length,) = struct.unpack_from("<I", data, offset)
        yield msgspec.msgpack.decode(data[offset + 8 : offset + 8 + length])
        offset += 8 + length


def begins_with(now, stored):
    """A later release may add fields to the end of a record, and change nothing else."""
    if not isinstance(stored, list):
        return now == stored
    return len(now) >= len(stored) and all(map(begins_with, now, stored))


def test_the_file_is_as_it_was_written():
    digest = "a4fa74b759587b7690655af77bcc8ae5b64c4b86e7d05294b1f6451ece3c427c"
    assert sha256(STORED.read_bytes()).hexdigest() == digest


def test_nothing_in_it_is_lost_in_reading():
    again = [msgspec.msgpack.decode(msgspec.msgpack.encode(record)) for record in read(STORED)]
    assert begins_with(again, list(payloads(STORED.read_bytes())))


def test_its_fields_keep_their_meaning():
    header, *batches = read(STORED)
    events = [event for batch in batches for step in batch.steps for event in step.events]
    fills = [(e.cl_ord_id, e.shares, e.price, e.away_mic) for e in events if isinstance(e, Filled)]
    assert header.settings["venue"] == "chicago"
    assert fills == [
        ("RESERVE", 100, 20_000_000, ""),
        ("HIT", 100, 20_000_000, ""),
        ("ROUTED", 100, 20_050_000, "XNAS"),
    ]
