"""A symbol as it stands, from which the feeds begin."""

from msgspec import Struct

from exchange.core import Core
from exchange.events import QuoteChanged
from exchange.terms import Halt, Phase, ShortSalePeriod


class Listing(Struct, frozen=True):
    index: int
    symbol: str
    listing: str
    prev_close: int
    round_lot: int
    phase: Phase
    quote: QuoteChanged
    halt: Halt | None = None
    short_sale: ShortSalePeriod = ShortSalePeriod.OFF


def listing_of(core: Core, depth: bool = False) -> Listing:
    """`depth` says that the Integrated feed is among those that begin."""
    market = core.market
    return Listing(
        core.index,
        market.symbol,
        core.security.listing,
        market.prev_close,
        market.round_lot,
        market.phase,
        core.quote(),
        market.halt,
        market.short_sale,
    )
