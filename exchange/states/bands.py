"""The Price Bands of the Limit Up-Limit Down Plan, around a given reference price."""

from typing import Final

from exchange.book.market import Market
from exchange.prices import CENT, DOLLAR
from exchange.terms import Mark

_LOW_PRICED: Final = 3 * DOLLAR
_PENNY_STOCK: Final = 75 * CENT
_EARLY_ENDS: Final = Mark.QUARTER_TO_TEN
_LATE_BEGINS: Final = Mark.LAST_25_MINUTES


def price_bands(reference: int, market: Market) -> tuple[int, int]:
    """Lower and upper, to the nearest cent. The previous close decides the price class."""
    close, tier = market.prev_close, market.security.luld_tier
    if close < _PENNY_STOCK:
        width = min(15 * CENT, reference * 75 // 100)
    else:
        width = reference * (20 if close <= _LOW_PRICED else 5 if tier == 1 else 10) // 100
    if _is_doubled(market):
        width *= 2
    return _nearest_cent(max(reference - width, 0)), max(_nearest_cent(reference + width), CENT)


def _is_doubled(market: Market) -> bool:
    if market.edition.doubles_every_band:
        return not _EARLY_ENDS <= market.mark < _LATE_BEGINS
    chosen = market.security.luld_tier == 1 or market.prev_close <= _LOW_PRICED
    return chosen and market.mark >= _LATE_BEGINS


def _nearest_cent(price: int) -> int:
    return (price + CENT // 2) // CENT * CENT
