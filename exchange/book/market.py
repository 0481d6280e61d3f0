"""The state of one symbol that order types price themselves from."""

from dataclasses import dataclass

from exchange.allocation.models import Allocation
from exchange.book.away import AwaySide
from exchange.book.side import BookSide
from exchange.commands import AwayQuote
from exchange.editions import Edition
from exchange.prices import NO_PRICE, highest_price, most_aggressive, reaches
from exchange.terms import BUY, SELL, Mark, Phase


@dataclass(frozen=True)
class Security:
    symbol: str
    listing: str
    prev_close: int
    dmm: str = ""


class Market:
    """`book` and `away` are keyed by sign: `book[-order.sign]` is an order's contra side."""

    def __init__(self, security: Security, edition: Edition, allocation: Allocation) -> None:
        self.security = security
        self.symbol = security.symbol
        self.edition = edition
        self.phase = Phase.OVERNIGHT
        self.mark = Mark.NONE
        self.round_lot = edition.round_lot(security.prev_close)
        self.book = {sign: BookSide(sign, self.round_lot, allocation) for sign in (BUY, SELL)}
        self.away = {BUY: AwaySide(BUY), SELL: AwaySide(SELL)}
        self.prev_close = self._close = security.prev_close
        self.highest_price = highest_price(security.prev_close)
        self.last_sale = NO_PRICE
        """The consolidated last sale: today's latest trade of a round lot, here or elsewhere."""

    def protected(self, sign: int) -> int:
        """The PBB or PBO."""
        return most_aggressive(sign, self.book[sign].display.price, self.away[sign].protected)

    def national(self, sign: int) -> int:
        """The NBB or NBO, which counts manual quotes too."""
        return most_aggressive(sign, self.book[sign].display.price, self.away[sign].national)

    def peg_reference(self, sign: int) -> int:
        """The PBB or PBO without the display of pegged orders (assumed)."""
        own = self.book[sign].display.unpegged_price()
        return most_aggressive(sign, own, self.away[sign].protected)

    def is_locked(self) -> bool:
        """Whether the PBBO is locked or crossed."""
        return reaches(BUY, self.protected(BUY), self.protected(SELL))

    def midpoint(self) -> int:
        """None while the PBBO is one-sided, locked or crossed."""
        bid, offer = self.protected(BUY), self.protected(SELL)
        return (bid + offer) // 2 if NO_PRICE < bid < offer else NO_PRICE

    def take_quote(self, quote: AwayQuote) -> None:
        self.away[BUY].quote(quote.mic, quote.bid, quote.bid_size, quote.manual)
        self.away[SELL].quote(quote.mic, quote.ask, quote.ask_size, quote.manual)

    def take_sale(self, price: int, shares: int) -> None:
        if shares >= self.round_lot:
            self.last_sale = price
            if self.phase is Phase.CORE:
                self._close = price

    def begin_day(self) -> None:
        """With no closing auction, the last sale in Core is the official close (assumed)."""
        self.prev_close = self._close
        self.highest_price = highest_price(self._close)
        self.last_sale = NO_PRICE
        self.mark = Mark.NONE
