"""The state of one symbol that order types price themselves from."""

from exchange.book.away import AwaySide
from exchange.book.side import BookSide
from exchange.commands import AwayQuote
from exchange.prices import NO_PRICE, highest_price, most_aggressive
from exchange.terms import BUY, SELL, Phase


class Market:
    """`book` and `away` are keyed by sign: `book[-order.sign]` is an order's contra side."""

    def __init__(self, symbol: str, close: int, bids: BookSide, offers: BookSide) -> None:
        self.symbol = symbol
        self.phase = Phase.OVERNIGHT
        self.round_lot = bids.round_lot
        self.book = {BUY: bids, SELL: offers}
        self.away = {BUY: AwaySide(BUY), SELL: AwaySide(SELL)}
        self.prev_close = close
        self.highest_price = highest_price(close)
        self.last_sale = NO_PRICE
        """The consolidated last sale: today's latest trade of a round lot, here or elsewhere."""
        self._close = close

    def protected(self, sign: int) -> int:
        """The PBB or PBO."""
        return most_aggressive(sign, self.book[sign].quote_price, self.away[sign].protected)

    def national(self, sign: int) -> int:
        """The NBB or NBO, which counts manual quotes too."""
        return most_aggressive(sign, self.book[sign].quote_price, self.away[sign].national)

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
