"""Tells when a channel's numbers begin again, and which packets are left over from before.

Between two resets, sequence numbers and send times rise together. A packet that breaks
that rule belongs to another numbering, whether or not its reset was heard.
"""

from enum import Enum, auto
from typing import Final, NamedTuple, Self

from exchange.terms import SECOND
from marketdata.xdp.packets import FAILOVER, HEARTBEAT, PACKET_HEADER, messages_of

LINE_SKEW: Final = SECOND // 1000
"""How far apart the two lines may stamp the same packet."""
_DOUBTFUL_SECONDS: Final = 4


class Header(NamedTuple):
    flag: int
    seq: int
    end: int
    """The number after its last message."""
    send_time: int

    @classmethod
    def of(cls, packet: bytes) -> Self:
        if len(packet) < PACKET_HEADER.size or int.from_bytes(packet[:2], "little") != len(packet):
            messages_of(packet)  # It raises the error that says why.
        _, flag, count, seq, seconds, nanoseconds = PACKET_HEADER.unpack_from(packet)
        return cls(flag, seq, seq + count, seconds * SECOND + nanoseconds)


class Verdict(Enum):
    PRESENT = auto()
    PAST = auto()
    RESTART = auto()


class Numbering:
    def __init__(self) -> None:
        self.since = 0
        """When the first packet that we heard of this numbering was sent."""
        self._floor = 0
        self._begin()

    def _begin(self) -> None:
        self._high = self._newest = 0
        self._newest_line = self._reset_line = ""
        self._first_data: int | None = None
        self._reset: object = None
        self._failed_over = False
        self._first_ordinary: int | None = None
        self._doubtful: set[int] = set()

    def judge(self, line: str, header: Header, reset: object, now: int) -> Verdict:
        """`reset` is the packet's Sequence Number Reset, or None."""
        reset = reset and (header.flag, reset)
        verdict = self._of_reset(line, header, reset) if reset else self._of_data(line, header)
        end, sent = header.end, header.send_time
        if verdict is Verdict.PAST or end < self._high:
            # If nothing else comes for seconds, the sender's clock was set back, or
            # a stray packet misled us.
            self._doubtful.add(now // SECOND)
            if len(self._doubtful) > _DOUBTFUL_SECONDS:
                verdict, self._newest = Verdict.RESTART, sent - 1
        else:
            self._doubtful.clear()
        if verdict is Verdict.PAST:
            return verdict
        if verdict is Verdict.RESTART or not self._high:
            self._floor, self.since = min(self._newest + 1, sent), sent
            self._begin()
        if header.seq >= self._high:
            self._high, self._newest, self._newest_line = end, sent, line
        if reset:
            self._reset = reset
            if not self._reset_line or not self._is_copy(line, sent):
                self._floor, self._reset_line = sent, line
        elif end > 2 and self._first_data is None:
            self._first_data = sent
        if header.flag == FAILOVER:
            self._failed_over = True
        elif header.seq > 1:
            self._first_ordinary = min(self._first_ordinary or header.seq, header.seq)
        return verdict

    def is_failing_over(self, expected: int) -> bool:
        """Whether message `expected` may still be part of the state that a failover sends."""
        first = self._first_ordinary
        return self._failed_over and (first is None or expected < first)

    def _is_copy(self, line: str, sent: int) -> bool:
        return self._reset_line not in ("", line) and sent - self._floor <= LINE_SKEW

    def _of_reset(self, line: str, header: Header, reset: object) -> Verdict:
        """Resets with no data between them, as in priming, are all one."""
        sent = header.send_time
        if sent < self._floor:
            return Verdict.PAST
        if self._first_data is None or sent < self._first_data:
            return Verdict.PRESENT
        differs = self._reset not in (None, reset)
        fresh = differs or (sent > self._first_data and not self._is_copy(line, sent))
        return Verdict.RESTART if fresh else Verdict.PRESENT

    def _of_data(self, line: str, header: Header) -> Verdict:
        sent, behind = header.send_time, header.seq < self._high
        skew = 0 if line == self._newest_line else LINE_SKEW
        if sent < self._floor or (not behind and sent < self._newest - skew):
            return Verdict.PAST
        if self._first_data is None and header.flag == HEARTBEAT:
            return Verdict.PRESENT
        failing_over = header.flag == FAILOVER and self._first_ordinary is not None
        lost_reset = sent > self._newest + skew and (behind or failing_over)
        return Verdict.RESTART if lost_reset else Verdict.PRESENT
