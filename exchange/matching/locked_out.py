"""The resting orders that an Away Market's quote has locked or crossed."""

from operator import attrgetter
from typing import Final

from exchange.book.market import Market
from exchange.book.order import Order
from exchange.book.side import BookSide
from exchange.causes import Cause, Reason
from exchange.matching.ledger import Ledger
from exchange.matching.routing import Router
from exchange.orders.displayed.pricing import STEPPED_BACK, behind
from exchange.prices import reaches
from exchange.recovery.records import SavedLock

PROACTIVE: Final = Cause(Reason.OK, "7.31(i)(1)", "an Away Market has locked or crossed it")


class LockedOut:
    """Watches one side. A displayed round lot stands its ground, and most other orders do not."""

    def __init__(self, side: BookSide, market: Market, ledger: Ledger, router: Router) -> None:
        self.is_locked = False
        """As of the last review."""
        self._side = side
        self._away = market.away[-side.sign]
        self._market = market
        self._ledger = ledger
        self._router = router
        self._reviewed: tuple[int, ...] = ()
        self._locked_anchor = 0

    def review(self, published: int) -> bool:
        """`published` is our last BB. True if any order was looked at."""
        side, away = self._side, self._away.protected
        sign = side.sign
        if not away or not side.best_price or sign * (side.best_price - away) < 0:
            self.is_locked, self._reviewed, self._locked_anchor = False, (), 0
            return False
        self.is_locked = True
        anchor = side.display.unpegged_price()
        situation = self._away.updates, side.display.price, anchor, self._market.protected(sign)
        if situation == self._reviewed:
            return False
        orders = side.orders_to(away)
        shown = [order for order in orders if reaches(sign, order.display, away)]
        if proactive := [order for order in shown if self._is_proactive(order)]:
            self._router.route_resting(proactive[0], proactive[0].resting, PROACTIVE)
            return True
        best_has_left = bool(self._locked_anchor) and not reaches(sign, anchor, self._locked_anchor)
        self._reviewed = situation
        self._locked_anchor = anchor if reaches(sign, anchor, away) else 0
        by_time = attrgetter("working_time")
        best = side.display.price
        if reaches(sign, best, away) and (best != published or best_has_left):
            # Rule 7.31(a)(2)(C): they step back rather than become a new BB that locks or crosses.
            # Round lots go first, which may be enough to free the pegs and the odd lots.
            lots = [order for order in shown if order.resting >= side.round_lot]
            going = [order for order in lots if not order.kind.pegged] or lots or shown
            back = behind(sign, away, STEPPED_BACK)
            self._ledger.move([(order, back) for order in sorted(going, key=by_time)])
            self._reviewed = ()
            return True
        # Rule 7.38(b) for odd lots. An undisplayed order's own rule keeps it from trading through.
        unprotected = [
            order
            for order in orders
            if order.working != away and (not order.display or order.resting < side.round_lot)
        ]
        self._ledger.reprice(sorted(unprotected, key=by_time))
        return True

    def save(self) -> SavedLock:
        return SavedLock(self.is_locked, self._reviewed, self._locked_anchor)

    def load(self, saved: SavedLock) -> None:
        self.is_locked, self._reviewed = saved.is_locked, saved.reviewed
        self._locked_anchor = saved.anchor

    def _is_proactive(self, order: Order) -> bool:
        """Rule 7.16(f)(5)(J): not a short sale in a Short Sale Period."""
        restricted = self._market.restricts(order.terms.side)
        return order.modifiers.proactive and order.request is None and not restricted
