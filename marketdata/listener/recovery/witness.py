"""Finds a reset that an outage hid whole, when the numbers have already passed ours again.

Nothing on the lines shows it. So we ask again for a message that we had before the outage,
and see whether its number still means the same.
"""

from collections.abc import Callable, Sequence
from typing import Final

from exchange.terms import SECOND
from marketdata.listener.recovery.numbering import Header
from marketdata.listener.recovery.sequence import LINE_WAIT, RETRY
from marketdata.xdp.packets import Packet

_SILENCE: Final = SECOND + SECOND // 100
"""A heartbeat is overdue."""
_FASTEST_MESSAGE: Final = 1_000
"""Nanoseconds. An outage too short for a whole numbering hides none, and needs no request."""
_TRIES: Final = 20


class Witness:
    def __init__(self, ask: Callable[[int, int, int], object]) -> None:
        self.deadline: int | None = None
        self._ask = ask
        self._end = self._sent = self._tries = 0
        self._latest: tuple[int, object] | None = None
        self._doubted: tuple[int, object] | None = None

    def hear(self, header: Header, messages: Sequence[object] | None, now: int) -> bool:
        """A packet of a line. Returns True if there is doubt, and no message to settle it by."""
        if header.seq < self._end:
            return False
        pause = header.send_time - self._sent
        is_outage = self._end > 1 and (header.seq > self._end or pause > _SILENCE)
        in_doubt = is_outage and pause > header.seq * _FASTEST_MESSAGE
        if in_doubt and self._latest is not None and self._doubted is None:
            self._doubted, self._tries, self.deadline = self._latest, 0, now + LINE_WAIT
        is_blind = in_doubt and self._latest is None
        self._end, self._sent = header.end, header.send_time
        if messages:
            self._latest = header.end - 1, messages[-1]
        return is_blind

    def wake(self, now: int) -> None:
        if self._doubted is None or self.deadline is None or now < self.deadline:
            return
        self._ask(self._doubted[0], self._doubted[0], now)
        self._tries, self.deadline = self._tries + 1, now + RETRY
        if self._tries == _TRIES:
            self._doubted = self.deadline = None

    def contradicts(self, retransmission: Packet) -> bool:
        if self._doubted is None:
            return False
        seq, message = self._doubted
        if not 0 <= (position := seq - retransmission.seq) < len(retransmission.messages):
            return False
        self._doubted = self.deadline = None
        return retransmission.messages[position] != message
