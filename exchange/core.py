"""One symbol's matching core. The same commands always give the same events."""

from collections.abc import Callable
from operator import attrgetter
from typing import Any, Final

from exchange.book.market import Market, Security
from exchange.book.order import Order
from exchange.causes import Cause, Reason
from exchange.commands import (
    AwayQuote,
    BeginPhase,
    CancelOrder,
    Command,
    NewOrder,
    ReachMark,
    ReplaceOrder,
    RouteAnswer,
    TapeTrade,
)
from exchange.editions import Edition
from exchange.entry.admission import Admission
from exchange.entry.changes import DUPLICATE, Changes
from exchange.events import (
    Accepted,
    Activated,
    Event,
    PhaseChanged,
    QuoteChanged,
    Rejected,
    Returned,
)
from exchange.matching.execution import Execution
from exchange.matching.ledger import Ledger
from exchange.matching.routing import Router
from exchange.matching.settle import Settler
from exchange.modifiers.primary import UNTIL_945, why_at_listing
from exchange.prices import NO_PRICE
from exchange.terms import Phase
from exchange.venues import Venue

EXPIRED: Final = Cause(Reason.DONE_FOR_DAY, "7.34", "the order's last session has ended")


class Core:
    def __init__(
        self, venue: Venue, edition: Edition, security: Security, index: int = 1, symbols: int = 1
    ) -> None:
        """This is symbol number `index`, counting from 1, of the venue's `symbols`."""
        self.security = security
        self.index = index
        self.market = market = Market(security, edition, venue.allocation)
        self._traded = venue.sessions(security)
        self._ledger = ledger = Ledger(market, index, symbols)
        self._admission = Admission(venue, self._traded, market)
        self._router = Router(market, ledger)
        self._execution = Execution(market, ledger, self._router)
        self._changes = Changes(market, ledger, self._admission, self._execution)
        self._settler = Settler(market, ledger, self._router, self._execution)
        self._handlers: dict[type[Command], Callable[[Any], None]] = {
            NewOrder: self._enter,
            CancelOrder: self._changes.cancel,
            ReplaceOrder: self._changes.replace,
            AwayQuote: market.take_quote,
            RouteAnswer: self._take_answer,
            TapeTrade: self._take_tape,
            BeginPhase: self._begin_phase,
            ReachMark: self._reach_mark,
        }

    def handle(self, command: Command) -> list[Event]:
        events: list[Event] = []
        self._ledger.events = events
        self._handlers[type(command)](command)
        self._settler.settle()
        return events

    def open_orders(self) -> list[Order]:
        """In order of entry."""
        return sorted(self._ledger.open.values(), key=attrgetter("id"))

    def is_open(self, owner: str, cl_ord_id: str) -> bool:
        return (owner, cl_ord_id) in self._ledger.open

    def quote(self) -> QuoteChanged:
        return QuoteChanged(self.market.symbol, *self._settler.quote)

    def _enter(self, new: NewOrder) -> None:
        ledger, owner, name = self._ledger, new.owner, new.cl_ord_id
        order = self._admission.admit(owner, name, new.role, new.terms)
        if isinstance(order, Cause):
            ledger.events.append(Rejected(owner, name, order))
        elif (owner, name) in ledger.open:
            ledger.events.append(Rejected(owner, name, DUPLICATE))
        elif (refusal := self._admission.market_refusal(order)) is not None:
            ledger.events.append(Rejected(owner, name, refusal))
        else:
            ledger.enter(order)
            accepted = Accepted(owner, name, NO_PRICE, NO_PRICE, order.id)
            ledger.events.append(accepted)
            if self.market.phase >= order.sessions[0]:
                self._execution.enter(order, new.terms.quantity, accepted)

    def _take_tape(self, trade: TapeTrade) -> None:
        self.market.take_sale(trade.price, trade.shares)

    def _take_answer(self, answer: RouteAnswer) -> None:
        """Shares that come back arrive anew, once the book has adjusted to the new away quote."""
        ledger = self._ledger
        route, shares = self._router.land(answer)
        order = route.order
        returned = Returned(order.owner, order.cl_ord_id, NO_PRICE, NO_PRICE, shares, route.mic)
        if shares or order.request is not None:
            self._settler.settle()
        if shares:
            order.routed -= shares
            ledger.events.append(returned)
        if ledger.is_open(order) and not order.routed:
            self._changes.conclude(order)
        if ledger.is_open(order) and order.ending is None and order.request is None:
            unplaced = order.leaves - order.resting - order.routed
            if unplaced and order.kind.immediate:
                ledger.rest(order, unplaced)
            else:
                self._execution.arrive(order, unplaced, returned)

    def _reach_mark(self, reach: ReachMark) -> None:
        """Rule 7.31(f): orders come back from the listing market at 9:45, and go at 15:55."""
        self.market.mark = reach.mark
        for order in self.open_orders():
            if order.modifiers.primary is None or order.request is not None:
                continue
            why = why_at_listing(order, reach.mark)
            if why is None:
                self._ledger.recall(order, UNTIL_945)
            else:
                self._router.send_to_listing(order, 0, why)

    def _begin_phase(self, begin: BeginPhase) -> None:
        """Rule 7.34: orders expire with their last session, and wake with their first."""
        phase = self._own_phase(begin.phase)
        if phase is self.market.phase:
            return
        orders = self.open_orders()
        for order in orders:
            if order.sessions[1] < phase:
                self._ledger.cancel(order, EXPIRED)
        self.market.phase = phase
        self._admission.begin_phase()
        if phase is Phase.OVERNIGHT:
            self.market.begin_day()
        elif phase is Phase.CLOSED:
            self._settler.settle(publish_anyway=True)
        self._ledger.events.append(PhaseChanged(self.market.symbol, phase))
        for order in orders:
            if order.sessions[0] is phase:
                self._activate(order)

    def _own_phase(self, phase: Phase) -> Phase:
        """The venue's clock has sessions that this symbol may not."""
        first, last = self._traded
        if Phase.PRE_OPEN < phase < first:
            return Phase.PRE_OPEN
        return Phase.CLOSED if phase > last else phase

    def _activate(self, order: Order) -> None:
        self._settler.settle()
        refusal = self._admission.market_refusal(order)
        if refusal is not None:
            self._ledger.cancel(order, refusal)
            return
        activated = Activated(order.owner, order.cl_ord_id, NO_PRICE, NO_PRICE)
        self._ledger.events.append(activated)
        self._execution.arrive(order, order.leaves, activated)
