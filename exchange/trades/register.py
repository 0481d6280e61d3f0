"""Today's trades in one symbol, kept so that one can be reviewed, busted or corrected."""

from msgspec import Struct

from exchange.events import Traded
from exchange.prices import NO_PRICE


class Sale(Struct, gc=False):
    """A trade on the consolidated tape that counts for the last sale."""

    price: int
    """None once it is busted."""
    in_core: bool


class Trade(Struct, gc=False):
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
