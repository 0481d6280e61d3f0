import struct
import zlib

import msgspec
import pytest

from exchange.terms import SECOND
from pillarsim.errors import UserError
from pillarsim.journal.format import PREAMBLE, Batch, Header, encode, read
from pillarsim.journal.writer import JournalWriter, journal_files
from tests.pillarsim.rig import enter, settings, simulate

GOOD = PREAMBLE + encode(Header("1.0", 5, {}))


def framed(record):
    data = msgspec.msgpack.encode(record)
    return struct.pack("<II", len(data), zlib.crc32(data)) + data


def test_the_bytes_are_as_documented():
    assert b"pillar-sim journal\n\1\0" + framed([1, "1.0", 5, {}]) == GOOD
    assert encode(Batch(7, 1.0, [], [])) == framed([2, 7, 1.0, [], []])


def test_every_input_and_event_of_a_busy_day_reads_back(tmp_path):
    simulation = simulate(background={})
    enter(simulation, "buy", 5000, "20.10")
    simulation.sequencer.advance(simulation.sequencer.time + 30 * SECOND)
    simulation.sequencer.advance(simulation.sequencer.time + 86_400 * SECOND)
    batch = Batch(1, 0.0, simulation.sequencer.take_steps(), [])
    writer = JournalWriter(tmp_path, settings().file, 1)
    writer.append(batch)
    writer.close()
    assert list(read(writer.path))[1:] == [batch]


def test_each_writer_takes_the_next_name_and_keeps_earlier_files(tmp_path):
    (tmp_path / "00000007.journal").write_bytes(GOOD)
    JournalWriter(tmp_path, settings().file, 1).close()
    first, second = journal_files(tmp_path)
    assert (first.read_bytes(), second.name) == (GOOD, "00000008.journal")


@pytest.mark.parametrize(
    ("content", "error"),
    [
        (None, "cannot be read: No such file"),
        (b"", "is not a pillar-sim journal"),
        (b"x" * 100, "is not a pillar-sim journal"),
        (GOOD[:19] + b"\2" + GOOD[20:], "has format 2, and this release reads 1"),
        (GOOD[:-1], "ends in the middle of the record at byte 21"),
        (GOOD + b"\1\0", f"ends in the middle of the record at byte {len(GOOD)}"),
        (GOOD[:-1] + b"?", "is damaged in the record at byte 21"),
        (GOOD + bytes(8), f"is damaged in the record at byte {len(GOOD)}"),
        (PREAMBLE + framed([99]), "has a record at byte 21 that this release does not know"),
    ],
)
def test_a_file_that_cannot_be_trusted_is_refused(tmp_path, content, error):
    if content is not None:
        (tmp_path / "day").write_bytes(content)
    with pytest.raises(UserError, match=error):
        list(read(tmp_path / "day"))
