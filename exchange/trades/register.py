"""Today's trades in one symbol, kept so that one can be reviewed, busted or corrected.

Journals store these by position: add fields only at the end, with a default.
"""

from typing import Final

from msgspec import Struct

from exchange.events import Traded
from exchange.prices import NO_PRICE

KEPT: Final = 100_000
"""How many of its latest trades, and of its latest sales, a symbol is sure to keep."""
TOO_MANY: Final = KEPT + KEPT // 4


class Sale(Struct, array_like=True, gc=False):
    """A trade on the consolidated tape that counts for the last sale."""

    price: int
    """None once it is busted."""
    in_core: bool


class Trade(Struct, array_like=True, gc=False):
    time: int
    shares: int
    price: int
    in_core: bool
    in_bands: bool | None
    """None where no bands applied to it."""
    sales_before: int
    sale: Sale | None
    printed: Traded | None
    """None for a fill at an Away Market, which our feeds never showed."""
    busted: bool = False


def latest(sales: list[Sale], in_core_only: bool = False) -> int:
    standing = (s.price for s in reversed(sales) if s.price and (s.in_core or not in_core_only))
    return next(standing, NO_PRICE)


def forget_oldest(trades: dict[int, Trade], sales: list[Sale], kept: int = KEPT) -> None:
    """Of the sales that go, the last in Core and the last of all stay, as later prices need."""
    gone = max(len(sales) - kept, 0)
    for position, (trade_id, trade) in enumerate(list(trades.items()), -len(trades)):
        if position < -kept or trade.sales_before < gone:
            del trades[trade_id]
        elif gone:
            trade.sales_before -= gone - 2
    if gone:
        old = sales[:gone]
        sales[:gone] = Sale(latest(old, in_core_only=True), True), Sale(latest(old), False)
