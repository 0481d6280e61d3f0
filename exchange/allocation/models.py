"""The two ways of allocating: NYSE's parity, and price-time."""

from abc import ABC, abstractmethod
from typing import Final

from exchange.allocation.queues import (
    Allocations,
    Dealing,
    MinimumSizeQueue,
    Queue,
    Room,
    TimeQueue,
)
from exchange.allocation.wheel import Wheel
from exchange.book.order import CCO, DISPLAYED, MARKET_ORDERS, UNDISPLAYED, YIELDING, Entry
from exchange.causes import Cause, Reason

# The steps of Rule 7.37(b)(1), (A) to (I). The setter, (B), is served at the head of (C).
MARKET_STEP: Final = 1
DISPLAYED_STEP: Final = 3
UNDISPLAYED_STEP: Final = 4
MINIMUM_SIZE_STEP: Final = 5
DISCRETION_STEP: Final = 6
YIELDING_DISPLAYED_STEP: Final = 7
YIELDING_UNDISPLAYED_STEP: Final = 8
CCO_STEP: Final = 9

BY_TIME: Final = Cause(Reason.FILL, "7.37(a)", "by price, category and time")
AS_SETTER: Final = Cause(Reason.FILL, "7.37(b)(1)(B)", "Setter Priority, then parity")
_STEP_CAUSES: Final = {
    MARKET_STEP: Cause(Reason.FILL, "7.37(b)(1)(A)", "Market Orders, by time"),
    DISPLAYED_STEP: Cause(Reason.FILL, "7.37(b)(1)(C)", "displayed orders, on parity"),
    UNDISPLAYED_STEP: Cause(Reason.FILL, "7.37(b)(1)(D)", "undisplayed orders, on parity"),
    MINIMUM_SIZE_STEP: Cause(Reason.FILL, "7.37(b)(1)(E)", "by Minimum Trade Size, then time"),
    DISCRETION_STEP: Cause(Reason.FILL, "7.37(b)(1)(F)", "D Orders at their discretion, on parity"),
    YIELDING_DISPLAYED_STEP: Cause(Reason.FILL, "7.37(b)(1)(G)", "displayed Yielding, by time"),
    YIELDING_UNDISPLAYED_STEP: Cause(Reason.FILL, "7.37(b)(1)(H)", "undisplayed Yielding, by time"),
    CCO_STEP: Cause(Reason.FILL, "7.37(b)(1)(I)", "CCOs, by time"),
}
_STEPS: Final = {MARKET_ORDERS: MARKET_STEP, UNDISPLAYED: UNDISPLAYED_STEP, CCO: CCO_STEP}


class Allocation(ABC):
    """Sorts the entries at a price into steps, which an aggressor meets in ascending order."""

    has_setter: bool

    @abstractmethod
    def step(self, entry: Entry) -> int: ...

    @abstractmethod
    def queue(self, step: int, round_lot: int) -> Queue: ...

    @abstractmethod
    def cause(self, step: int) -> Cause: ...


class PriceTime(Allocation):
    has_setter = False

    def step(self, entry: Entry) -> int:
        return UNDISPLAYED if entry.is_reserve else entry.order.priority

    def queue(self, step: int, round_lot: int) -> Queue:
        return TimeQueue()

    def cause(self, step: int) -> Cause:
        return BY_TIME


class Parity(Allocation):
    has_setter = True

    def step(self, entry: Entry) -> int:
        order = entry.order
        if order.priority == DISPLAYED:
            return UNDISPLAYED_STEP if entry.is_reserve else DISPLAYED_STEP
        if order.priority == YIELDING:
            return YIELDING_DISPLAYED_STEP if entry.display else YIELDING_UNDISPLAYED_STEP
        return MINIMUM_SIZE_STEP if order.modifiers.min_size else _STEPS[order.priority]

    def queue(self, step: int, round_lot: int) -> Queue:
        if step in (DISPLAYED_STEP, UNDISPLAYED_STEP):
            return Wheel(round_lot)
        return MinimumSizeQueue() if step == MINIMUM_SIZE_STEP else TimeQueue()

    def cause(self, step: int) -> Cause:
        return _STEP_CAUSES[step]


def allocate_with_setter(
    wheel: Queue,
    setter: Entry,
    shares: int,
    room: Room,
    percent: int,
    round_lot: int,
    noted: Dealing | None,
) -> Allocations:
    """Rule 7.37(b)(1)(B): its percentage, rounded up to a round lot, and then its usual turns."""
    lots = -(-shares * percent // (100 * round_lot))
    first = min(shares, room(setter), lots * round_lot)
    totals = {setter: first} if first else {}
    if noted is not None:
        noted.setter, noted.setter_shares = setter.order, first
    if shares > first:
        rest = wheel.allocate(
            shares - first, lambda e: room(e) - (first if e is setter else 0), noted
        )
        for entry, share in rest:
            totals[entry] = totals.get(entry, 0) + share
    return list(totals.items())
