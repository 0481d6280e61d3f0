"""After any input: reprice what depends on a price that moved, let it trade, repeat until still."""

from itertools import takewhile
from operator import attrgetter

from exchange.book.market import Market
from exchange.book.order import Order
from exchange.book.side import BookSide
from exchange.events import QuoteChanged
from exchange.matching.execution import Execution
from exchange.matching.ledger import Ledger
from exchange.orders.display import STEPPED_BACK, behind
from exchange.prices import NO_PRICE
from exchange.terms import BUY, SELL


class Settler:
    def __init__(self, market: Market, ledger: Ledger, execution: Execution) -> None:
        self._market = market
        self._ledger = ledger
        self._execution = execution
        self._bids, self._offers = market.book[BUY], market.book[SELL]
        self._away_bids, self._away_offers = market.away[BUY], market.away[SELL]
        self._chasers: dict[int, Order] = {}
        self._reviewed: dict[int, tuple[int, int, int]] = {}
        self.quote = (NO_PRICE, 0, NO_PRICE, 0)
        """The BBO as last published: bid, bid size, ask, ask size."""

    def settle(self) -> None:
        """Nothing trades until every price is up to date, so no trade is at a stale one."""
        bids, offers = self._bids, self._offers
        while (
            (self._ledger.followers.groups and self._reprice_followers())
            or self._review(bids, self._away_offers.protected, self.quote[0])
            or self._review(offers, self._away_bids.protected, self.quote[2])
            or (self._chasers and self._chase())
            or (bids.best_price >= offers.best_price > NO_PRICE and self._uncross())
        ):
            pass
        if self.quote != (bids.quote_price, bids.quote_size, offers.quote_price, offers.quote_size):
            self.publish_quote()

    def publish_quote(self) -> None:
        bids, offers = self._bids, self._offers
        self.quote = bids.quote_price, bids.quote_size, offers.quote_price, offers.quote_size
        self._ledger.events.append(QuoteChanged(self._market.symbol, *self.quote))

    def _reprice_followers(self) -> bool:
        due = self._ledger.followers.due()
        for order in due:
            self._ledger.reprice(order)
            if order.kind.works_at_nbbo:
                self._chasers[order.id] = order
        return bool(due)

    def _review(self, side: BookSide, away: int, published: int) -> bool:
        """Looks at the orders that an away quote has locked or crossed.

        They stay where they are, with two exceptions. Rule 7.31(a)(2)(C): they step back rather
        than become a new BB. Rule 7.38(b): an odd lot is not left above the PBO.
        """
        sign = side.sign
        if not away or not side.best_price or sign * (side.best_price - away) < 0:
            if self._reviewed:
                self._reviewed.pop(sign, None)
            return False
        situation = away, side.quote_price, self._market.protected(sign)
        if self._reviewed.get(sign) == situation:
            return False
        self._reviewed[sign] = situation
        locked = takewhile(lambda order: sign * (order.working - away) >= 0, side.ranked())
        shown = [order for order in locked if order.display and sign * (order.display - away) >= 0]
        best = side.quote_price
        locks_anew = best not in (NO_PRICE, published) and sign * (best - away) >= 0
        for order in sorted(shown, key=attrgetter("working_time")):
            if locks_anew:
                self._ledger.move(order, behind(sign, away, STEPPED_BACK))
            elif order.resting < side.round_lot and order.display != away:
                self._ledger.reprice(order)
        return True

    def _chase(self) -> bool:
        """The oldest Market Order whose NBBO has changed trades and routes at the new one."""
        order = min(self._chasers.values(), key=attrgetter("working_time"))
        del self._chasers[order.id]
        if order.resting:
            left = self._execution.aggress(order, order.resting)
            if left < order.resting:
                self._ledger.withdraw(order, order.resting - left)
        return True

    def _uncross(self) -> bool:
        """Repricing has made resting orders marketable. The later of the best two aggresses."""
        best = next(self._bids.ranked()), next(self._offers.ranked())
        order = max(best, key=attrgetter("working_time"))
        self._ledger.withdraw(order, self._execution.trade(order, order.resting))
        return True
