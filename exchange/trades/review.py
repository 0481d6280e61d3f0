"""Rule 7.10: whether a trade is clearly erroneous."""

from typing import Final, NamedTuple

from exchange.book.market import Market
from exchange.prices import DOLLAR
from exchange.terms import SECOND
from exchange.trades.register import Trade, latest

REVIEW_WITHIN: Final = 30 * 60 * SECOND


class Finding(NamedTuple):
    erroneous: bool
    reference: int
    percent: int


def review_objection(trade: Trade, now: int, market: Market) -> str:
    if now > trade.time + REVIEW_WITHIN:
        return "a review must begin within 30 minutes of the trade (Rule 7.10)"
    if trade.in_bands and not market.edition.reviews_inside_bands:
        return "a trade inside the Price Bands cannot be reviewed in this edition (Rule 7.10)"
    return ""


def review(trade: Trade, securities: int, market: Market) -> Finding:
    """`securities` is how many the same event touched within five minutes."""
    reference = latest(market.sales[: trade.sales_before]) or market.prev_close
    if securities >= 5:
        percent = 30 if securities >= 20 else 10
    else:
        percent = 10 if reference <= 25 * DOLLAR else 5 if reference <= 50 * DOLLAR else 3
        percent *= 1 if trade.in_core else 2
    far = abs(trade.price - reference) * 100 >= reference * percent
    return Finding(far or trade.in_bands is False, reference, percent)
