"""The order in which an auction fills the orders at one price. It is assumed."""

from enum import IntEnum


class Rank(IntEnum):
    MARKET = 1
    DISPLAYED = 2
    RESERVE = 3
    AUCTION_ONLY = 4
    OFFSET = 5
    YIELDING_DISPLAYED = 6
    YIELDING_RESERVE = 7
