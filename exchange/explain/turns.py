"""Says how the parity wheels turned for one order."""

from collections.abc import Hashable

from exchange.allocation.queues import Dealing, Spin
from exchange.book.order import Entry, Order
from exchange.explain.words import counted, listed, named, seat_name


def tell_turns(dealing: Dealing, order: Order) -> str:
    """Whole sentences, each after a space. None, where the order's Participant sat alone."""
    told = ""
    if (setter := dealing.setter) is not None and dealing.setter_shares:
        who = "it" if setter is order else named(setter)
        told = f" As the setter, {who} got {counted(dealing.setter_shares)} first."
    for spin in dealing.spins:
        own = [seat for seat in spin.seats if _is_seat_of(seat, order)]
        if own:
            told += _tell_spin(spin, own)
    return told


def _tell_spin(spin: Spin, own: list[Hashable]) -> str:
    wheel = "Its Floor broker's own wheel" if isinstance(own[0], Entry) else "The wheel"
    seats = f" {wheel} had {listed(list(map(seat_name, spin.seats)))}, from the pointer"
    seats += " (Rule 7.37(b)(2))."
    if spin.is_odd_lot:
        taker = seat_name(spin.turns[0][0])
        return f"{seats} An odd lot goes whole to the first that can take it, which was {taker}."
    numbers = [f"{n:,}" for n, (seat, _) in enumerate(spin.turns, 1) if seat in own]
    who, total = seat_name(own[0]), len(spin.turns)
    if not numbers:
        return f"{seats} The shares lasted {counted(total, 'turn')}, and none fell to {who}."
    shares = sum(share for seat, share in spin.turns if seat in own)
    turns = f"turn{'s' * (len(numbers) > 1)} {listed(numbers)} of {total:,}"
    return f"{seats} On {turns}, {who} got {counted(shares)}."


def _is_seat_of(seat: Hashable, order: Order) -> bool:
    return seat.order is order if isinstance(seat, Entry) else seat == order.participant
