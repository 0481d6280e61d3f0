"""After any input: reprice what depends on a price that moved, let it trade, repeat until still."""

from operator import attrgetter

from exchange.book.market import Market
from exchange.book.order import Order
from exchange.events import QuoteChanged, Repriced
from exchange.matching.awakening import Awakening
from exchange.matching.execution import Execution
from exchange.matching.ledger import Ledger
from exchange.matching.locked_out import LockedOut
from exchange.matching.restraints import Restraints
from exchange.matching.routing import Router
from exchange.modifiers.reserve import replenish
from exchange.orders.conditional.rpi import has_retail_interest
from exchange.orders.displayed.pricing import AT_LIMIT
from exchange.prices import NO_PRICE
from exchange.recovery.records import SavedSettler
from exchange.terms import BUY, SELL


class Settler:
    def __init__(
        self,
        market: Market,
        ledger: Ledger,
        router: Router,
        execution: Execution,
        restraints: Restraints,
    ) -> None:
        self.quote = (NO_PRICE, 0, NO_PRICE, 0, False, False)
        """The BBO as last published, in the order of QuoteChanged."""
        self._market = market
        self._ledger = ledger
        self._placing = ledger.placing
        self._router = router
        self._restraints = restraints
        self._execution = execution
        self._bids, self._offers = market.book[BUY], market.book[SELL]
        self._locked_bids = LockedOut(self._bids, market, ledger, router)
        self._locked_offers = LockedOut(self._offers, market, ledger, router)
        self._awakening = Awakening(market, ledger, execution)
        self._chasers: dict[Order, None] = {}

    def settle(self, publish_anyway: bool = False) -> None:
        """Nothing trades until every price is up to date, so no trade is at a stale one.

        Each stage costs a comparison or two while the book has no order that concerns it.
        """
        bids, offers, placing, market = self._bids, self._offers, self._placing, self._market
        away_bids, away_offers = market.away[BUY], market.away[SELL]
        while (
            ((market.limits_changed or market.short_sale) and self._restrain())
            or (placing.depleted and self._replenish())
            or (placing.followers.groups and self._reprice_followers())
            or (
                (self._locked_bids.is_locked or bids.best_price >= away_offers.protected > NO_PRICE)
                and self._locked_bids.review(self.quote[0])
            )
            or (
                (
                    self._locked_offers.is_locked
                    or away_bids.protected >= offers.best_price > NO_PRICE
                )
                and self._locked_offers.review(self.quote[2])
            )
            or (self._restraints.released and self._release())
            or (self._chasers and self._chase())
            or (
                (bids.best_price >= offers.best_price > NO_PRICE or bids.rosters or offers.rosters)
                and self._awakening.wake_one()
            )
        ):
            pass
        if self._ledger.repriced:
            self._ledger.repriced.clear()
        if (depth := self._ledger.depth) is not None and depth.touched:
            depth.tell(self._ledger.events)
        bid, ask = bids.display, offers.display
        retail_bid = bool(bids.rosters) and has_retail_interest(BUY, self._market)
        retail_ask = bool(offers.rosters) and has_retail_interest(SELL, self._market)
        quote = bid.price, bid.size, ask.price, ask.size, retail_bid, retail_ask
        if quote != self.quote or publish_anyway:
            self.quote, market.stirred = quote, True
            self._ledger.events.append(QuoteChanged(market.symbol, *quote))

    def save(self) -> SavedSettler:
        locks = self._locked_bids.save(), self._locked_offers.save()
        return SavedSettler(self.quote, *locks, self._awakening.save(), *self._restraints.save())

    def load(self, saved: SavedSettler, orders: dict[int, Order]) -> None:
        self.quote = saved.quote
        self._locked_bids.load(saved.bids)
        self._locked_offers.load(saved.offers)
        self._awakening.load(saved.discretion_seen)
        self._restraints.load([orders[number] for number in saved.shorts], saved.shorts_seen)

    def _restrain(self) -> bool:
        moved = self._restraints.review()
        if moved:
            self._awakening.reconsider()
        return moved

    def _replenish(self) -> bool:
        order = next(iter(self._placing.depleted))
        del self._placing.depleted[order]
        replenish(order, self._market, self._ledger, self._router)
        return True

    def _reprice_followers(self) -> bool:
        due = self._placing.followers.due()
        # Pegs go first, as their display is part of the PBBO that the others are priced from.
        self._ledger.reprice([order for order in due if order.kind.pegged])
        self._ledger.reprice([order for order in due if not order.kind.pegged])
        self._chasers.update((order, None) for order in due if order.kind.works_at_nbbo)
        return bool(due)

    def _release(self) -> bool:
        order = next(iter(self._restraints.released))
        shares = self._restraints.released.pop(order)
        moved = Repriced(
            order.owner,
            order.cl_ord_id,
            NO_PRICE,
            NO_PRICE,
            order.priority,
            order.restraint or AT_LIMIT,
        )
        self._ledger.events.append(moved)
        self._execution.arrive(order, shares, moved)
        return True

    def _chase(self) -> bool:
        """Market Orders first, then Inside Limit Orders, each by time."""
        order = min(self._chasers, key=attrgetter("kind.priority", "working_time"))
        del self._chasers[order]
        if order.resting and not order.display:
            self._execution.chase(order)
        return True
