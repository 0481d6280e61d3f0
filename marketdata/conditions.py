"""A trade's four condition bytes, and the mark of retail interest."""

from typing import Final

from exchange.events import QuoteChanged, Traded
from exchange.terms import Auction, Settlement

# NYSE has dropped Next Day from its specification. N is the consolidated tape's code (assumed).
_SETTLEMENT: Final = {None: "@", Settlement.CASH: "C", Settlement.NEXT_DAY: "N"}
_AUCTION: Final = {None: " ", Auction.OPENING: "O", Auction.REOPENING: "5", Auction.CLOSING: "6"}


def trade_conditions(trade: Traded, round_lot: int) -> str:
    """Settlement, exemption, hours and detail."""
    exemption = "F" if trade.sweep else "7" if trade.contingent else _AUCTION[trade.auction]
    hours = "T" if trade.extended_hours else " "
    return (
        _SETTLEMENT[trade.settlement]
        + exemption
        + hours
        + ("I" if trade.shares < round_lot else " ")
    )


def retail_interest(quote: QuoteChanged) -> str:
    return " ABC"[quote.retail_bid + 2 * quote.retail_ask]
