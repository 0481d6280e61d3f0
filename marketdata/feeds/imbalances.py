"""The Imbalance message, as NYSE fills it in: the fields of its sister markets stay zero."""

from typing import Final

from exchange.events import ImbalanceChanged, ImbalancePublished
from exchange.terms import Auction
from marketdata.feeds.symbol import Symbol
from marketdata.new_york import clock_digits
from marketdata.xdp.integrated import Imbalance
from marketdata.xdp.message import U32

_AUCTION_TYPES: Final = {Auction.OPENING: "M", Auction.REOPENING: "H", Auction.CLOSING: "C"}
_REGULATORY: Final = "R"
_OPENS_AT: Final = 930
_ROLLS_INTO_THE_CLOSE: Final = 3


def regulatory_imbalance(symbol: Symbol, time: int, event: ImbalancePublished) -> Imbalance:
    figures = event.reference, event.paired, event.imbalance
    changed = ImbalanceChanged(event.symbol, Auction.CLOSING, *figures)
    return imbalance(symbol, time, changed, _REGULATORY)


def imbalance(symbol: Symbol, time: int, event: ImbalanceChanged, kind: str = "") -> Imbalance:
    closing, shares = event.auction is Auction.CLOSING, min(abs(event.imbalance), U32)
    side = "B" if event.imbalance > 0 else "S" if event.imbalance else " "
    return Imbalance(
        *symbol.stamp(time),
        reference_price=event.reference // symbol.divisor,
        paired=min(event.paired, U32),
        total_imbalance=shares,
        market_imbalance=0,
        auction_time=_auction_time(event, time),
        auction_type=kind or _AUCTION_TYPES[event.auction],
        side=side,
        continuous_clearing_price=event.book_price // symbol.divisor,
        auction_clearing_price=event.on_close_price // symbol.divisor,
        ssr_filing_price=event.short_sale_price // symbol.divisor,
        indicative_price=0,
        upper_collar=0,
        lower_collar=0,
        auction_status=_ROLLS_INTO_THE_CLOSE if event.instead_of_reopening else 0,
        freeze_status=int(closing),
        extensions=0,
        unpaired=shares if closing else 0,
        unpaired_side=side if closing else " ",
    )


def _auction_time(event: ImbalanceChanged, time: int) -> int:
    """As HHMM. A close is on the hour, and its figures come only in the minutes before."""
    if event.auction is Auction.CLOSING:
        return (clock_digits(time) // 10_000_000 + 1) * 100
    if event.auction is Auction.OPENING:
        return _OPENS_AT
    return clock_digits(event.reopens_at) // 100_000 if event.reopens_at else 0
