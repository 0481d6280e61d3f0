"""Whether the rules allow an order at all, and in which sessions it may trade."""

from typing import Final

from exchange.book.market import Market
from exchange.book.order import Order
from exchange.causes import Cause, Reason
from exchange.orders.base import OrderType
from exchange.prices import format_price, tick_at
from exchange.terms import Phase, Role, Sessions, Terms
from exchange.venues import Venue

_CORE_ONLY: Final = (Phase.CORE, Phase.CORE)


class Admission:
    def __init__(self, venue: Venue, traded: Sessions, market: Market) -> None:
        self._venue = venue
        self._traded = traded
        self._market = market
        self._default: Sessions | None = None

    def begin_phase(self) -> None:
        """Works out the sessions of an order that names none. None while order entry is shut."""
        phase = self._market.phase
        accepting = Phase.PRE_OPEN <= phase <= Phase.LATE
        self._default = (max(phase, self._traded[0]), max(phase, Phase.CORE)) if accepting else None

    def admit(self, owner: str, cl_ord_id: str, role: Role, terms: Terms) -> Order | Cause:
        """The order that these terms make, or why they are refused."""
        if self._default is None:
            return Cause(Reason.MARKET_CLOSED, "7.34(a)", "orders are not accepted at this hour")
        kind = self._venue.order_types.get(terms.order_type)
        if kind is None:
            text = f"{self._venue.name} has no order type {terms.order_type}"
            return Cause(Reason.UNSUPPORTED_ORDER_TYPE, "7.31", text)
        if role in kind.barred:
            return Cause(Reason.NO_PERMISSION, kind.rule, f"a {role} may not enter a {kind.title}")
        refusal = self._size_refusal(role, terms.quantity) or self._price_refusal(kind, terms.limit)
        if refusal is not None:
            return refusal
        if terms.sessions is None and not kind.core_only:
            sessions = self._default
        else:
            allowed = self._sessions(kind, role, terms.sessions or _CORE_ONLY)
            if isinstance(allowed, Cause):
                return allowed
            sessions = allowed
        if kind.immediate and self._market.phase < sessions[0]:
            text = "an IOC cannot wait for trading to begin"
            return Cause(Reason.SYMBOL_NOT_OPEN, "7.34(c)(1)(B)", text)
        return Order(owner, cl_ord_id, role, terms, kind, sessions)

    def market_refusal(self, order: Order) -> Cause | None:
        """The checks against current prices, which a held order meets when its session begins."""
        if self._market.phase < order.sessions[0]:
            return None
        return order.kind.refusal(order, self._market)

    def _size_refusal(self, role: Role, quantity: int) -> Cause | None:
        cap = self._venue.size_caps[role]
        if 0 < quantity <= cap:
            return None
        return Cause(Reason.INVALID_QUANTITY, "7.32", f"an order is for 1 to {cap} shares")

    def _price_refusal(self, kind: OrderType, limit: int) -> Cause | None:
        if not kind.has_limit:
            if limit:
                return Cause(Reason.INVALID_PRICE, kind.rule, f"a {kind.title} has no price")
        elif limit <= 0:
            return Cause(Reason.INVALID_PRICE, kind.rule, f"a {kind.title} needs a price")
        elif limit % tick_at(limit):
            text = f"{format_price(limit)} is not a multiple of {format_price(tick_at(limit))}"
            return Cause(Reason.INVALID_PRICE, "7.6", text)
        elif limit > self._market.highest_price:
            text = f"this symbol's highest price is {format_price(self._market.highest_price)}"
            return Cause(Reason.INVALID_PRICE, "", text)
        return None

    def _sessions(self, kind: OrderType, role: Role, named: Sessions) -> Sessions | Cause:
        """Rule 7.34: the sessions named, less those in which the symbol does not trade here."""
        first, last = max(named[0], self._traded[0]), min(named[1], self._traded[1])
        if first > last:
            text = f"{self._venue.name} does not trade this symbol in that session"
        elif kind.core_only and (named[0], last) != _CORE_ONLY:
            text = f"a {kind.title} is for the Core session only"
        elif role is Role.DMM and last is Phase.EARLY:
            text = "a DMM may not enter an order for the Early session only"
        elif last < self._market.phase:
            text = "the order's last session has ended"
        else:
            return first, last
        return Cause(Reason.INVALID_TRADING_SESSION, "7.34", text)
