"""An auction's price. NYSE's DMM chooses it by hand or by algorithm; we assume NYSE Arca's."""

from typing import Final, NamedTuple

from exchange.auctions.interest import Interest
from exchange.auctions.rank import Rank
from exchange.prices import CENT, DOLLAR, NO_PRICE, SUB_DOLLAR_TICK, round_down, tick_at
from exchange.terms import BUY, SELL, Auction

_LEAST_COLLAR: Final = 15 * CENT
# For a reference price up to $25, up to $50, and above.
_COLLAR_PERCENTS: Final = {
    Auction.OPENING: (10, 5, 3),
    Auction.REOPENING: (5, 5, 5),
    Auction.CLOSING: (5, 2, 1),
}


class Match(NamedTuple):
    price: int
    paired: int
    imbalance: int
    """Shares left over at that price: positive to buy, negative to sell."""
    market_imbalance: int
    """The part of that which is unpriced orders."""


def collar_width(auction: Auction, reference: int) -> int:
    price_class = (reference > 25 * DOLLAR) + (reference > 50 * DOLLAR)
    return max(_LEAST_COLLAR, reference * _COLLAR_PERCENTS[auction][price_class] // 100)


def nearest_tick(price: int) -> int:
    return max(round_down(price + tick_at(price) // 2), SUB_DOLLAR_TICK)


def clearing_price(interests: list[Interest], reference: int, midpoint: int = NO_PRICE) -> int:
    """The most shares, then nearest the reference, but never past a limit that is left unfilled.

    Matching the best orders of each side against each other finds all three at once. Where
    only unpriced orders pair, they aim at `midpoint`, if it is given.
    """
    buys, sells = _ladder(interests, BUY), _ladder(interests, SELL)
    floors = [NO_PRICE]
    ceilings: list[int] = []
    while buys and sells and (not buys[-1][0] or buys[-1][0] >= sells[-1][0]):
        shares = min(buys[-1][1], sells[-1][1])
        for ladder, bounds in (buys, ceilings), (sells, floors):
            limit, size = ladder.pop()
            bounds.append(limit)
            if size > shares:
                ladder.append((limit, size - shares))
    only_unpriced = bool(ceilings) and not any(floors + ceilings)
    price = (midpoint or reference) if only_unpriced else nearest_tick(reference)
    floors += [limit for limit, _ in buys]
    ceilings += [limit for limit, _ in sells]
    return min([max(price, *floors), *filter(None, ceilings)])


def match_at(interests: list[Interest], price: int) -> Match:
    """Closing Offset Orders only ever reduce what is left over."""

    def total(sign: int, *ranks: Rank) -> int:
        chosen = (i for i in interests if i.order.sign == sign and i.rank in ranks)
        return sum(interest.shares for interest in chosen if interest.trades_at(price))

    ordinary = [rank for rank in Rank if rank is not Rank.OFFSET]
    buying, selling = total(BUY, *ordinary), total(SELL, *ordinary)
    heavy = BUY if buying > selling else SELL
    paired = min(max(buying, selling), min(buying, selling) + total(-heavy, Rank.OFFSET))
    unpriced = max(0, total(heavy, Rank.MARKET) - paired)
    return Match(price, paired, heavy * (max(buying, selling) - paired), heavy * unpriced)


def _ladder(interests: list[Interest], sign: int) -> list[tuple[int, int]]:
    """Limits and sizes, with the most aggressive last."""
    side = [
        (i.limit, i.shares) for i in interests if i.order.sign == sign and i.rank != Rank.OFFSET
    ]
    return sorted(side, key=lambda rung: (not rung[0], sign * rung[0]))
