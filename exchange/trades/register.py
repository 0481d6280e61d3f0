"""Today's trades in one symbol, kept so that one can be reviewed, busted or corrected."""

from msgspec import Struct

from exchange.events import Traded


class Trade(Struct, gc=False):
    time: int
    shares: int
    price: int
    prior_sale: int
    """The last sale before it, if there was one."""
    in_core: bool
    in_bands: bool | None
    """None where no bands applied to it."""
    sets_last_sale: bool
    printed: Traded | None
    """None for a fill at an Away Market, which our feeds never showed."""
    busted: bool = False
