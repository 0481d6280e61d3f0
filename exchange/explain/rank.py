"""Where a resting order stands, read from the book's own queues."""

from collections.abc import Iterable
from itertools import islice, takewhile
from typing import Final

from exchange.allocation.wheel import Wheel
from exchange.book.market import Market
from exchange.book.order import CCO, DISPLAYED, MARKET_ORDERS, UNDISPLAYED, Entry, Order
from exchange.explain.remarks import Kind, Remark
from exchange.explain.words import counted, listed, named, seat_name
from exchange.prices import format_price

MOST_COUNTED: Final = 1_000
"""Of the entries ahead. Beyond that a count is "over", so a long queue costs no more."""

_CATEGORIES: Final = {
    MARKET_ORDERS: "Market Orders",
    DISPLAYED: "displayed orders",
    UNDISPLAYED: "undisplayed orders",
    CCO: "CCOs",
}


def price_of(order: Order, kind: Kind) -> Remark:
    cause = (order.working == order.limit and order.restraint) or order.priced_by
    assert cause is not None
    reserve = order.entries[-1].shares if order.entries[-1].is_reserve else 0
    rests = f"It rests with {counted(order.resting)}"
    rests += f", {reserve:,} of them in reserve" if reserve else ""
    prices = price_words(order.working, order.display)
    is_plain = order.working == order.display == order.limit and order.restraint is None
    why = ", its limit" if is_plain else f": {cause.text}"
    return Remark(kind, f"{rests}, {prices}{why}.", cause.rule)


def price_words(working: int, display: int) -> str:
    if not working:
        return "with no working price, so that it cannot trade"
    if working == display:
        return f"working and displayed at {format_price(working)}"
    shown = f"displayed at {format_price(display)}" if display else "not displayed"
    return f"working at {format_price(working)} and {shown}"


def rank_of(order: Order, market: Market, kind: Kind) -> Remark:
    """Of its first entry, which for a Reserve Order is the oldest slice on display."""
    side, entry = market.book[order.sign], order.entries[0]
    level = side.levels[order.working]
    queue, cause = level[entry.step], side.allocation.cause(entry.step)
    seats = queue.seats if isinstance(queue, Wheel) else {}
    own = seats.get(order.participant, queue)
    ahead = {
        "at better prices": takewhile(
            lambda other: other.order.working != order.working, side.entries_to(order.working)
        ),
        "at its price in earlier steps": (
            other for step in sorted(level) if step < entry.step for other in level[step]
        ),
        "before it in its own queue": takewhile(lambda other: other is not entry, own),
    }
    parts = [f"{size} {where}" for where, entries in ahead.items() if (size := _size(entries))]
    what = f"It ranks in Priority {order.priority}, {_category(order)}. "
    first = "It is first in its own queue." if len(seats) > 1 else "No order ranks ahead of it."
    what += f"Ahead of it: {'; '.join(parts)}." if parts else first
    if len(seats) > 1:
        names = [seat_name(holder) for holder in seats]
        number = list(seats).index(order.participant) + 1
        what += (
            f" It shares on parity: the wheel has {listed(names)}, from the pointer, and its"
            f" Participant has seat {number}."
        )
    setter = side.setters.get(order.working)
    if setter is not None and setter.order is order:
        what += " It has Setter Priority (Rule 7.36(h))."
    elif setter is not None and setter.step == entry.step:
        what += f" Setter Priority (Rule 7.36(h)) is with {named(setter.order)}."
    return Remark(kind, what, cause.rule)


def _category(order: Order) -> str:
    fourth = "Yielding Orders" if order.modifiers.yielding else "Tracking Orders"
    return _CATEGORIES.get(order.priority, fourth)


def _size(entries: Iterable[Entry]) -> str:
    found = list(islice(entries, MOST_COUNTED + 1))
    if not found:
        return ""
    over = "over " if len(found) > MOST_COUNTED else ""
    shares = sum(entry.shares for entry in found[:MOST_COUNTED])
    names = list(dict.fromkeys(named(entry.order) for entry in found))
    who = f"first {names[0]}" if over else listed(names, 2)
    return f"{over}{counted(shares)} ({who})"
