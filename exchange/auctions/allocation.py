"""Who gets the shares that an auction pairs, on one side. There is no Setter Priority."""

from itertools import groupby

from exchange.allocation.queues import Queue, TimeQueue
from exchange.allocation.wheel import Wheel
from exchange.auctions.interest import Interest
from exchange.auctions.rank import Rank
from exchange.book.order import Entry, Order


def allocate(side: list[Interest], price: int, shares: int, round_lot: int) -> dict[Order, int]:
    """Unpriced orders by time, then better prices, then by rank at the auction's own price.

    There the displayed orders and the reserves each share on parity. Closing Offset Orders come
    after every order that is part of the imbalance.
    """

    def precedence(interest: Interest) -> tuple[bool, bool, int, Rank]:
        offset = interest.rank is Rank.OFFSET
        by_price = 0 if offset else -interest.order.sign * interest.limit
        return offset, bool(interest.limit), by_price, interest.rank

    fills: dict[Order, int] = {}
    eligible = sorted((interest for interest in side if interest.trades_at(price)), key=precedence)
    for (_, _, by_price, rank), group in groupby(eligible, precedence):
        on_parity = abs(by_price) == price and rank in (Rank.DISPLAYED, Rank.RESERVE)
        queue: Queue = Wheel(round_lot) if on_parity else TimeQueue()
        for time, interest in enumerate(group):
            queue.add(Entry(interest.order, interest.shares, time))
        for entry, share in queue.allocate(shares, lambda entry: entry.shares):
            fills[entry.order] = fills.get(entry.order, 0) + share
            shares -= share
        for entry in list(queue):
            queue.remove(entry)  # linked entries are a cycle, which only a full collection frees
        if not shares:
            break
    return fills
