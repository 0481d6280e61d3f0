"""Rule 7.37(b)(2): the parity allocation wheel. How it turns is assumed; docs/rules.md says how."""

from collections import deque
from collections.abc import Hashable, Iterator

from exchange.allocation.queues import Allocations, Dealing, Queue, Room, Spin, TimeQueue
from exchange.book.order import BOOK_PARTICIPANT, DMM_PARTICIPANT, Entry


class Wheel(Queue):
    """A seat for each Participant. The first seat is the pointer's, and newcomers sit last."""

    by_time = False

    def __init__(self, round_lot: int) -> None:
        self._lot = round_lot
        self.seats: dict[Hashable, Queue] = {}

    def add(self, entry: Entry) -> None:
        holder = self._holder(entry)
        seat = self.seats.get(holder)
        if seat is None:
            seat = self.seats[holder] = self._new_seat(holder)
        seat.add(entry)

    def remove(self, entry: Entry) -> bool:
        holder = self._holder(entry)
        if self.seats[holder].remove(entry):
            del self.seats[holder]
        return not self.seats

    def __iter__(self) -> Iterator[Entry]:
        for seat in self.seats.values():
            yield from seat

    def allocate(self, shares: int, room: Room, noted: Dealing | None = None) -> Allocations:
        if len(self.seats) == 1:
            return next(iter(self.seats.values())).allocate(shares, room, noted)
        if shares < self._lot:
            for holder, seat in self.seats.items():
                if any(room(entry) >= shares for entry in seat):
                    if noted is not None:
                        self._note(noted, True).turns.append((holder, shares))
                    return seat.allocate(shares, room, noted)
        dealt = self._deal(shares, room, None if noted is None else self._note(noted, False))
        return [
            allocation
            for holder, share in dealt.items()
            for allocation in self.seats[holder].allocate(share, room, noted)
        ]

    def _note(self, noted: Dealing, is_odd_lot: bool) -> Spin:
        noted.spins.append(Spin(list(self.seats), is_odd_lot))
        return noted.spins[-1]

    def _holder(self, entry: Entry) -> Hashable:
        return entry.order.participant

    def _new_seat(self, holder: Hashable) -> Queue:
        """The Book and the DMM fill their orders by time. A Floor broker's share on parity."""
        by_time = holder in (BOOK_PARTICIPANT, DMM_PARTICIPANT)
        return TimeQueue() if by_time else _BrokerWheel(self._lot)

    def _deal(self, shares: int, room: Room, spin: Spin | None) -> dict[Hashable, int]:
        """A round lot each turn. The pointer stays on one whose turn the aggressor cut short."""
        left = {holder: _size(seat, room, shares + 1) for holder, seat in self.seats.items()}
        playing = deque(holder for holder, size in left.items() if size)
        dealt: dict[Hashable, int] = {}
        pointer, finished = None, False
        while shares and playing:
            pointer = playing.popleft()
            share = min(self._lot, shares, left[pointer])
            dealt[pointer] = dealt.get(pointer, 0) + share
            if spin is not None:
                spin.turns.append((pointer, share))
            shares -= share
            left[pointer] -= share
            finished = share == self._lot or not left[pointer]
            if left[pointer]:
                playing.append(pointer)
        if pointer is not None:
            holders = list(left)
            for holder in holders[: holders.index(pointer) + int(finished)]:
                self.seats[holder] = self.seats.pop(holder)
        return dealt


class _BrokerWheel(Wheel):
    """Inside a Floor Broker Participant, everything with a working time of its own has a seat."""

    def _holder(self, entry: Entry) -> Hashable:
        return entry

    def _new_seat(self, holder: Hashable) -> Queue:
        return TimeQueue()


def _size(seat: Queue, room: Room, enough: int) -> int:
    size = 0
    for entry in seat:
        size += room(entry)
        if size >= enough:
            break
    return size
