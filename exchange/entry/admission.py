"""Whether the rules allow an order at all, and in which sessions it may trade."""

from typing import Final

from exchange.book.market import Market
from exchange.book.order import BOOK_PARTICIPANT, DMM_PARTICIPANT, Order
from exchange.causes import Cause, Reason
from exchange.entry.brokerplex import brokerplex_refusal
from exchange.entry.modifiers import modifier_refusal, size_refusal
from exchange.modifiers.primary import ONLY_AT_LISTING
from exchange.orders.base import CORE_ONLY, OrderType
from exchange.prices import CENT, format_price
from exchange.states.halts import why_refused
from exchange.terms import CROSS_SIDES, NO_MODIFIERS, Phase, Role, Sessions, Terms
from exchange.venues import Venue

_BROKERPLEX: Final = Role.BROKERPLEX
_FLOOR_BROKER: Final = Role.FLOOR_BROKER


class Admission:
    def __init__(self, venue: Venue, traded: Sessions, market: Market) -> None:
        self._venue = venue
        self._traded = traded
        self._market = market
        self._default: Sessions | None = None
        self._order_types = venue.order_types_in(market.edition)
        self._size_caps = venue.size_caps

    def begin_phase(self) -> None:
        """Works out the sessions of an order that names none. None while order entry is shut."""
        phase = self._market.phase
        accepting = Phase.PRE_OPEN <= phase <= Phase.LATE
        self._default = (max(phase, self._traded[0]), max(phase, Phase.CORE)) if accepting else None

    def admit(self, owner: str, cl_ord_id: str, role: Role, terms: Terms) -> Order | Cause:
        """The order that these terms make, or why they are refused."""
        market, modifiers = self._market, terms.modifiers
        if self._default is None:
            return Cause(Reason.MARKET_CLOSED, "7.34(a)", "orders are not accepted at this hour")
        kind = self._order_types.get(terms.order_type)
        if kind is None:
            return self._not_offered(terms.order_type)
        refusal = self._refusal(kind, role, terms) or kind.objection(owner, terms, market)
        if refusal is None and modifiers is not None:
            refusal = modifier_refusal(modifiers, kind, role, self._venue, market)
        if refusal is None and (modifiers is not None or kind.in_round_lots):
            refusal = self.size_refusal(kind, terms)
        if refusal is None and role is _BROKERPLEX:
            refusal = brokerplex_refusal(kind, terms)
        if refusal is None and market.halt is not None:
            only = modifiers is not None and modifiers.primary in ONLY_AT_LISTING
            refusal = why_refused(kind, terms, only or kind.auction is not None, market)
        if refusal is not None:
            return refusal
        allowed = CORE_ONLY if modifiers is not None and modifiers.primary else kind.sessions
        sessions: Sessions | Cause = self._default
        if named := terms.sessions or allowed:
            sessions = self._sessions(named, allowed, role)
        if not isinstance(sessions, tuple):
            return sessions
        if market.phase < (sessions[0] if kind.immediate else kind.entry_from):
            return self._too_early(kind)
        return Order(owner, cl_ord_id, role, self._seat(owner, role, kind), terms, kind, sessions)

    def take_as_given(self, owner: str, cl_ord_id: str, role: Role, terms: Terms) -> Order:
        """An order that an earlier release accepted, whatever this one would say to it."""
        order = self.admit(owner, cl_ord_id, role, terms)
        if isinstance(order, Order):
            return order
        kind = self._venue.order_types[terms.order_type]
        sessions = terms.sessions or kind.sessions or self._default or self._traded
        return Order(owner, cl_ord_id, role, self._seat(owner, role, kind), terms, kind, sessions)

    def market_refusal(self, order: Order) -> Cause | None:
        """The checks against current prices, which a held order meets when its session begins."""
        if self._market.trading_phase < order.sessions[0]:
            return None
        return order.kind.refusal(order, self._market)

    def size_refusal(self, kind: OrderType, terms: Terms) -> Cause | None:
        """The conditions on size that hold after entry too, so that a size cut must meet them."""
        if kind.in_round_lots and terms.quantity % self._market.round_lot:
            return Cause(Reason.INVALID_QUANTITY, kind.rule, f"{kind.title} is in round lots")
        return size_refusal(terms.modifiers or NO_MODIFIERS, terms.quantity, self._market)

    def _seat(self, owner: str, role: Role, kind: OrderType) -> str:
        """Rule 7.37, Commentary .01: where a Market Order is on parity, it is the Book's."""
        if self._market.security.is_dmm(owner):
            return DMM_PARTICIPANT
        return owner if role is _FLOOR_BROKER and kind.has_limit else BOOK_PARTICIPANT

    def _refusal(self, kind: OrderType, role: Role, terms: Terms) -> Cause | None:
        cap, limit = kind.size_cap or self._size_caps[role], terms.limit
        if role not in kind.roles:
            reason = Reason.NO_RETAIL_PERMISSION if kind.is_retail else Reason.NO_PERMISSION
            return Cause(reason, kind.rule, f"the role {role} may not enter {kind.title}")
        if kind.listed_only and not self._market.is_listed_here:
            text = f"{kind.title} is for the exchange's own listings"
            return Cause(Reason.NO_SYMBOL_PERMISSION, kind.rule, text)
        if kind.is_cross != (terms.side in CROSS_SIDES):
            return Cause(Reason.INVALID_SIDE, "7.31(g)", "only a Cross Order has two sides")
        if not 0 < terms.quantity <= cap:
            return Cause(Reason.INVALID_QUANTITY, "7.32", f"an order is for 1 to {cap} shares")
        if not kind.has_limit:
            if limit:
                return Cause(Reason.INVALID_PRICE, kind.rule, f"{kind.title} has no price")
        elif limit <= 0:
            return Cause(Reason.INVALID_PRICE, kind.rule, f"{kind.title} needs a price")
        elif limit % CENT and limit % kind.tick(limit):  # a whole cent suits every tick
            text = f"{format_price(limit)} is not a multiple of {format_price(kind.tick(limit))}"
            return Cause(Reason.INVALID_PRICE, "7.6", text)
        elif limit > self._market.highest_price:
            text = f"this symbol's highest price is {format_price(self._market.highest_price)}"
            return Cause(Reason.INVALID_PRICE, "", text)
        return None

    def _sessions(self, named: Sessions, allowed: Sessions | None, role: Role) -> Sessions | Cause:
        """Rule 7.34: the sessions named, less those in which the symbol does not trade here."""
        first, last = max(named[0], self._traded[0]), min(named[1], self._traded[1])
        if first > last:
            text = f"{self._venue.name} does not trade this symbol in that session"
        elif allowed and (named[0] < allowed[0] or last > allowed[1]):
            only = "Core session" if allowed == CORE_ONLY else "Early and Core sessions"
            text = f"this type of order is for the {only} only"
        elif role is Role.DMM and last is Phase.EARLY:
            text = "a DMM may not enter an order for the Early session only"
        elif last < self._market.phase:
            text = "the order's last session has ended"
        else:
            return first, last
        return Cause(Reason.INVALID_TRADING_SESSION, "7.34", text)

    def _not_offered(self, order_type: str) -> Cause:
        venue = self._venue
        when = " in this edition" if order_type in venue.order_types else ""
        text = f"{venue.name} does not take {venue.title_of(order_type)}{when}"
        return Cause(Reason.UNSUPPORTED_ORDER_TYPE, "7.31", text)

    def _too_early(self, kind: OrderType) -> Cause:
        if kind.entry_from is Phase.CORE and not kind.listed_only:
            paragraph = "(A)"
        else:
            paragraph = "(D)" if self._market.is_listed_here else "(B)"
        text = f"{kind.title} cannot be entered before its session begins"
        return Cause(Reason.SYMBOL_NOT_OPEN, f"7.34(c)(1){paragraph}", text)
