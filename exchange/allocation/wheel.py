"""Rule 7.37(b)(2): the parity allocation wheel. How it turns is assumed; docs/rules.md says how."""

from collections import deque
from collections.abc import Hashable, Iterator

from exchange.allocation.queues import Allocations, Queue, Room, TimeQueue
from exchange.book.order import BOOK_PARTICIPANT, DMM_PARTICIPANT, Entry


class Wheel(Queue):
    """A seat for each Participant. The first seat is the pointer's, and newcomers sit last."""

    by_time = False

    def __init__(self, round_lot: int) -> None:
        self._lot = round_lot
        self._seats: dict[Hashable, Queue] = {}

    def add(self, entry: Entry) -> None:
        holder = self._holder(entry)
        seat = self._seats.get(holder)
        if seat is None:
            seat = self._seats[holder] = self._new_seat(holder)
        seat.add(entry)

    def remove(self, entry: Entry) -> bool:
        holder = self._holder(entry)
        if self._seats[holder].remove(entry):
            del self._seats[holder]
        return not self._seats

    def __iter__(self) -> Iterator[Entry]:
        for seat in self._seats.values():
            yield from seat

    def allocate(self, shares: int, room: Room) -> Allocations:
        if len(self._seats) == 1:
            return next(iter(self._seats.values())).allocate(shares, room)
        if shares < self._lot:
            for seat in self._seats.values():
                if any(room(entry) >= shares for entry in seat):
                    return seat.allocate(shares, room)
        dealt = self._deal(shares, room)
        return [a for holder, n in dealt.items() for a in self._seats[holder].allocate(n, room)]

    def _holder(self, entry: Entry) -> Hashable:
        return entry.order.participant

    def _new_seat(self, holder: Hashable) -> Queue:
        """The Book and the DMM fill their orders by time. A Floor broker's share on parity."""
        by_time = holder in (BOOK_PARTICIPANT, DMM_PARTICIPANT)
        return TimeQueue() if by_time else _BrokerWheel(self._lot)

    def _deal(self, shares: int, room: Room) -> dict[Hashable, int]:
        """A round lot each turn. The pointer stays on one whose turn the aggressor cut short."""
        left = {holder: _size(seat, room, shares + 1) for holder, seat in self._seats.items()}
        playing = deque(holder for holder, size in left.items() if size)
        dealt: dict[Hashable, int] = {}
        pointer, finished = None, False
        while shares and playing:
            pointer = playing.popleft()
            share = min(self._lot, shares, left[pointer])
            dealt[pointer] = dealt.get(pointer, 0) + share
            shares -= share
            left[pointer] -= share
            finished = share == self._lot or not left[pointer]
            if left[pointer]:
                playing.append(pointer)
        if pointer is not None:
            holders = list(left)
            for holder in holders[: holders.index(pointer) + int(finished)]:
                self._seats[holder] = self._seats.pop(holder)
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
