"""A symbol's open orders. Each change to one is made here, and recorded as an event."""

from itertools import count
from typing import Final

from exchange.book.followers import Followers
from exchange.book.market import Market
from exchange.book.order import Order, Placement
from exchange.causes import Cause, Reason
from exchange.commands import ReplaceOrder
from exchange.events import Cancelled, ChangeRefused, Event, Filled, Liquidity, Repriced

FIRST_ORDER_ID: Final = 1_000_000
"""Well above Pillar's bulk cancel codes, which travel in the OrderID field."""

TOO_LATE: Final = Cause(Reason.TOO_LATE, "", "the order is no longer open")


class Ledger:
    def __init__(self, market: Market, index: int, symbols: int) -> None:
        self.events: list[Event] = []
        self.open: dict[tuple[str, str], Order] = {}
        """By owner and ClOrdID, in order of entry."""
        self.followers = Followers(market)
        # Each core takes every n-th number, so ids are unique though cores share nothing.
        self.order_ids = count(FIRST_ORDER_ID + index, symbols)
        self.trade_ids = count(index, symbols)
        self._market = market
        self._working_times = count(1)

    def enter(self, order: Order) -> None:
        order.id = next(self.order_ids)
        self.open[order.owner, order.cl_ord_id] = order

    def is_open(self, order: Order) -> bool:
        return self.open.get((order.owner, order.cl_ord_id)) is order

    def rest(self, order: Order, shares: int) -> None:
        """Puts shares on the book. They take the working time of any part that rests already."""
        if order.resting:
            self._market.book[order.sign].resize(order, order.resting + shares)
        else:
            order.resting = shares
        self.reprice(order)

    def reprice(self, order: Order) -> None:
        """Moves the order to where its type wants it now, or cancels it."""
        placement = order.kind.place(order, self._market)
        if isinstance(placement, Placement):
            self.move(order, placement)
        else:
            self.cancel(order, placement)

    def move(self, order: Order, placement: Placement) -> None:
        """Rule 7.36(f): a new working price brings a new working time."""
        side = self._market.book[order.sign]
        working, display = order.working, order.display
        if placement.working != working:
            if working:
                side.remove(order)
            order.working_time = next(self._working_times)
            side.add(order, placement)
        elif placement.display != display:
            side.redisplay(order, placement)
        order.priced_by = placement.cause
        if placement.follows is not order.follows:
            self.followers.follow(order, placement.follows)
        if working and (working, display) != (order.working, order.display):
            prices = order.working, order.display, order.priority
            self.events.append(Repriced(order.owner, order.cl_ord_id, *prices, placement.cause))

    def withdraw(self, order: Order, shares: int) -> None:
        """Takes resting shares off the book. What is left keeps its place."""
        if shares < order.resting:
            self._market.book[order.sign].resize(order, order.resting - shares)
            return
        if order.working:
            self._market.book[order.sign].remove(order)
        if order.follows is not None:
            self.followers.follow(order, None)
        order.resting = 0
        order.priced_by = None

    def fill(
        self,
        order: Order,
        shares: int,
        price: int,
        liquidity: Liquidity,
        trade_id: int,
        away_mic: str,
        cause: Cause,
    ) -> None:
        order.filled += shares
        owner, name = order.owner, order.cl_ord_id
        self.events.append(Filled(owner, name, shares, price, liquidity, trade_id, away_mic, cause))
        if order.filled == order.terms.quantity:
            del self.open[owner, name]
            if order.request is not None:
                self.refuse_request(order, TOO_LATE)

    def cancel(self, order: Order, cause: Cause) -> None:
        """The resting part goes at once. The order ends when it has no shares at Away Markets."""
        self.withdraw(order, order.resting)
        if isinstance(order.request, ReplaceOrder):
            self.refuse_request(order, TOO_LATE)
        if order.routed:
            order.ending = order.ending or cause
            return
        del self.open[order.owner, order.cl_ord_id]
        request_id = "" if order.request is None else order.request.request_id
        self.events.append(Cancelled(order.owner, order.cl_ord_id, order.leaves, request_id, cause))

    def refuse_request(self, order: Order, cause: Cause) -> None:
        assert order.request is not None
        request_id, order.request = order.request.request_id, None
        self.events.append(ChangeRefused(order.owner, order.cl_ord_id, request_id, cause))
