"""Rule 7.16(f)(3) and (4): when a Short Sale Period begins, and when it ends."""

from exchange.book.market import Market
from exchange.events import ShortSaleChanged
from exchange.matching.ledger import Ledger
from exchange.prices import NO_PRICE
from exchange.terms import ShortSalePeriod


class ShortSaleTest:
    def __init__(self, market: Market, ledger: Ledger) -> None:
        self.before = market.short_sale
        """What the latest change was from."""
        self._market = market
        self._ledger = ledger

    def take_sale(self, price: int, shares: int) -> None:
        """Of a trade in Core. A fall of 10% on the second day starts the period over."""
        if price * 10 <= self._market.prev_close * 9:
            self.set(ShortSalePeriod.FIRST_DAY, price, shares)

    def begin_day(self) -> None:
        carried = self._market.short_sale is ShortSalePeriod.FIRST_DAY
        self.set(ShortSalePeriod.SECOND_DAY if carried else ShortSalePeriod.OFF)

    def set(self, period: ShortSalePeriod, price: int = NO_PRICE, shares: int = 0) -> None:
        market = self._market
        if period is not market.short_sale:
            self.before, market.short_sale = market.short_sale, period
            market.limits_changed = True
            self._ledger.events.append(ShortSaleChanged(market.symbol, period, price, shares))
