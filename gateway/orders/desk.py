"""One session's order entry: its application messages become commands."""

from __future__ import annotations

import math
from collections.abc import Callable, Container
from dataclasses import dataclass, field
from typing import Final, Protocol

import structlog

from exchange.causes import Cause, Reason
from exchange.commands import CancelOrder, Command, NewOrder, ReplaceOrder
from exchange.entry.changes import ALREADY_PENDING, DUPLICATE
from exchange.matching.ledger import TOO_LATE
from exchange.terms import Role, Terms
from gateway.accounts import Profile
from gateway.dialects.message import Fault, Fields, Message, missing
from gateway.orders.bulk import BULK_CANCEL, BULK_CODES, DISCONNECTED, ON_DISCONNECT
from gateway.orders.names import Names, cut_back
from gateway.orders.pillar_checks import check_parties, check_request, read_parties
from gateway.orders.records import Refusal
from gateway.orders.refusal import RefusalError
from gateway.orders.terms import read_symbol, read_terms
from gateway.reports.blotter import Blotter
from gateway.reports.standard_writer import StandardWriter
from gateway.reports.tickets import Change, Ticket
from gateway.reports.writer import Writer
from gateway.session.session import Session

REQUESTED: Final = Cause(Reason.USER_CANCEL, "", "the firm cancelled it")
UNKNOWN_ORDER: Final = Cause(Reason.TOO_LATE, "", "this session has no order with that OrigClOrdID")
SUPERSEDED: Final = Cause(Reason.TOO_LATE, "", "OrigClOrdID (41) is not the order's latest ClOrdID")
TOO_MANY_OPEN: Final = Cause(Reason.RISK_MITIGATION, "", "the session is at its max_open_orders")

_NAME_THE_ORDER: Final = ("OrigClOrdID", "Symbol", "Side")

log = structlog.get_logger()


class Engine(Protocol):
    """The way to the cores. The events come back through `Gateway.report`."""

    time: int

    @property
    def cores(self) -> Container[str]: ...

    def submit(self, command: Command) -> None: ...

    def at(self, time: int, action: Callable[[], None]) -> None: ...


@dataclass
class Firm:
    """What the sessions of one MPID share."""

    desks: list[Desk] = field(default_factory=list)
    blocked: bool = False


class Desk:
    def __init__(
        self, session: Session, firm: Firm, blotter: Blotter, writer: Writer, engine: Engine
    ) -> None:
        self.blotter = blotter
        self.seen = Names([])
        """The ClOrdIDs of today's latest requests, oldest first."""
        self.elsewhere: dict[str, str] = {}
        """What to say of each symbol that another partition has."""
        self.refusals: list[Refusal] = []
        """Those of this batch of work."""
        self._session = session
        self._account = session.account
        self._pillar = session.account.profile is Profile.PILLAR
        self._copies_only = session.account.role is Role.DROP_COPY
        self._firm = firm
        self._writer = writer
        self._engine = engine

    def receive(self, message: Message) -> Fault | None:
        kind, fields = message.kind, message.fields
        if kind not in ("D", "F", "G"):
            self._inquire(message)
            return None
        name = fields["ClOrdID"]
        if "PossResend" in fields and self.is_repeat(fields):
            self._session.note_refusal()
            return None
        if kind == "D":
            self._enter(message)
        elif kind == "F" and self.is_bulk(fields):
            self._cancel_in_bulk(message)
        else:
            for required in _NAME_THE_ORDER:
                if required not in fields:
                    self._session.note_refusal()
                    return missing(required)
            self._change(message)
        self.seen.add(name)
        return None

    def turn_down(self, order: Message, cause: Cause) -> None:
        """In place of `receive`."""
        self._note_refusal(order, cause)
        self.blotter.reject(self.blotter.new_ticket(order.fields), cause, self._engine.time)
        self.seen.add(order.fields["ClOrdID"])

    def names_open_order(self, request: Message) -> bool:
        """Whether a cancel or a replace is about one order, which could take it."""
        fields = request.fields
        if self.is_bulk(fields) or not all(name in fields for name in _NAME_THE_ORDER):
            return False
        try:
            _changeable(self.blotter.find(fields["OrigClOrdID"]), Change(request.kind, fields))
        except RefusalError:
            return False
        return True

    def recall(self, message: Message, command: Command | None, refused: bool) -> None:
        """A request of an earlier run. The journal says what came of it, so nothing is checked."""
        fields, blotter = message.fields, self.blotter
        if isinstance(command, NewOrder):
            self._open(blotter.new_ticket(fields), fields, command.terms)
        elif isinstance(command, CancelOrder | ReplaceOrder):
            self._await(blotter.open[command.cl_ord_id], Change(message.kind, fields), command)
        elif message.kind == "D" and not self.is_repeat(fields):
            blotter.reject(blotter.new_ticket(fields), REQUESTED, 0)
        elif message.kind == "F" and self.is_bulk(fields):
            code = BULK_CODES.get(fields["OrderID"])
            if code is not None and code.blocks is not None and not refused:
                self._firm.blocked = code.blocks
        elif message.kind != "D" and not all(name in fields for name in _NAME_THE_ORDER):
            return
        self.seen.add(fields["ClOrdID"])

    def forget_oldest(self) -> None:
        self.seen.forget_oldest()
        cut_back(self.blotter.past)

    def disconnected(self) -> None:
        self._session.release(math.inf)
        takes = ON_DISCONNECT[self._session.cancel_on_disconnect]
        if takes:
            self._cancel_all(takes, {}, DISCONNECTED)

    def begin_day(self) -> None:
        self.seen = Names([])
        self.blotter.past.clear()
        if self._session.outbox is None:  # a connection keeps the level that it logged on with
            self._session.cancel_on_disconnect = self._account.cancel_on_disconnect

    def _enter(self, message: Message) -> None:
        blotter, account = self.blotter, self._account
        ticket = blotter.new_ticket(message.fields)
        try:
            self._check_sender(message)
            terms = self._read_order(message.fields, ticket.symbol)
            if len(blotter.open) >= account.max_open_orders:
                raise RefusalError.of(TOO_MANY_OPEN)
        except RefusalError as refusal:
            self._note_refusal(message, refusal.cause)
            blotter.reject(ticket, refusal.cause, self._engine.time)
            return
        self._open(ticket, message.fields, terms)
        name = ticket.cl_ord_id
        self._engine.submit(NewOrder(ticket.symbol, account.comp_id, name, account.role, terms))

    def _open(self, ticket: Ticket, fields: Fields, terms: Terms) -> None:
        ticket.quantity = terms.quantity
        if self._pillar:
            ticket.parties = read_parties(fields)
        self.blotter.open[ticket.cl_ord_id] = ticket

    def _change(self, message: Message) -> None:
        fields, blotter, owner = message.fields, self.blotter, self._account.comp_id
        name, request_id = fields["OrigClOrdID"], fields["ClOrdID"]
        change, ticket = Change(message.kind, fields), blotter.find(name)
        command: CancelOrder | ReplaceOrder
        try:
            self._check_sender(message)
            ticket = _changeable(ticket, change)
            if self._pillar:
                check_parties(ticket, change)
            if message.kind == "F":
                command = CancelOrder(ticket.symbol, owner, name, request_id, REQUESTED)
            else:
                terms = self._read_order(fields, ticket.symbol)
                command = ReplaceOrder(ticket.symbol, owner, name, request_id, terms)
        except RefusalError as refusal:
            self._note_refusal(message, refusal.cause)
            blotter.refuse(change, ticket, refusal.cause, self._engine.time)
            return
        self._await(ticket, change, command)
        self._engine.submit(command)

    def _note_refusal(self, request: Message, cause: Cause) -> None:
        self._session.note_refusal()
        kind, fields = request.kind, request.fields
        name = fields["ClOrdID" if kind == "D" else "OrigClOrdID"]
        about = self._account.comp_id, kind, read_symbol(fields), name, fields["ClOrdID"]
        self.refusals.append(Refusal(self._engine.time, *about, cause))

    def _await(self, ticket: Ticket, change: Change, command: CancelOrder | ReplaceOrder) -> None:
        ticket.change = change
        if type(command) is ReplaceOrder:
            change.quantity = command.terms.quantity
            self.blotter.open[command.request_id] = ticket

    def is_repeat(self, fields: Fields) -> bool:
        resent = fields.get("PossResend") == "Y" and not self._pillar
        return resent and self.seen.has(fields["ClOrdID"])

    def _check_sender(self, message: Message) -> None:
        if self._copies_only:
            raise RefusalError(Reason.NO_PERMISSION, "a drop copy session only receives")
        if self._pillar:
            check_request(message, self._account, self._session.mic)

    def _read_order(self, fields: Fields, symbol: str) -> Terms:
        if self._firm.blocked:
            raise RefusalError(Reason.MPID_BLOCKED, "bulk cancel code 11 lifts the block")
        if symbol not in self._engine.cores:
            raise self._not_here(symbol)
        if fields["ClOrdID"] in self.blotter.open:
            raise RefusalError.of(DUPLICATE)
        return read_terms(fields, self._account.mpid, self._session.default_self_trade)

    def _not_here(self, symbol: str) -> RefusalError:
        why = self.elsewhere.get(symbol, "is not traded here")
        return RefusalError(Reason.INVALID_SYMBOL, f"Symbol (55) {why}")

    def is_bulk(self, fields: Fields) -> bool:
        """A standard client may quote any OrderID on a single cancel, so there tag 41 decides."""
        if "OrigClOrdID" not in fields:
            return "OrderID" in fields
        return self._pillar and fields.get("OrderID") in BULK_CODES

    def _cancel_in_bulk(self, message: Message) -> None:
        fields = message.fields
        code = BULK_CODES.get(fields["OrderID"])
        try:
            self._check_sender(message)
            if code is None:
                text = "without OrigClOrdID (41), OrderID (37) must be a bulk cancel code"
                raise RefusalError(Reason.INVALID_BULK_CANCEL, text)
            if fields.get("Side", "1") not in "12":
                raise RefusalError(Reason.INVALID_SIDE, "Side (54) is 1 or 2 on a bulk cancel")
            if "Symbol" in fields and read_symbol(fields) not in self._engine.cores:
                raise self._not_here(read_symbol(fields))
        except RefusalError as refusal:
            self._session.note_refusal()
            self.blotter.refuse(Change("F", fields), None, refusal.cause, self._engine.time)
            return
        self._session.turn_is_over = True  # it looks at every open order
        if code.blocks is not None:
            self._firm.blocked = code.blocks
        # On Pillar, tag 50 narrows it to that market maker's Q Orders, which we do not have.
        if not (self._pillar and "SenderSubID" in fields):
            for desk in self._firm.desks if code.whole_mpid else [self]:
                desk._cancel_all(code.takes, fields, BULK_CANCEL)

    def _cancel_all(self, takes: frozenset[str], filters: Fields, cause: Cause) -> None:
        symbol = read_symbol(filters) if "Symbol" in filters else None
        for ticket in self.blotter.open_tickets():
            side = "1" if ticket.side == "1" else "2"
            chosen = symbol in (None, ticket.symbol) and filters.get("Side", side) == side
            if chosen and ticket.time_in_force in takes and not ticket.ended:
                owner = self._account.comp_id
                self._engine.submit(CancelOrder(ticket.symbol, owner, ticket.cl_ord_id, "", cause))

    def _inquire(self, message: Message) -> None:
        """Pillar's dialect has none of these, so they come from standard sessions only."""
        writer, fields = self._writer, message.fields
        assert isinstance(writer, StandardWriter)
        if message.kind == "H":
            writer.order_status(fields, self.blotter.find(fields["ClOrdID"]), self._engine.time)
        elif message.kind == "j":
            comp_id = self._account.comp_id
            log.warning("the firm sent a Business Reject", session=comp_id, text=fields.get("Text"))
        else:
            writer.unsupported_message(message.kind, fields)


def _changeable(ticket: Ticket | None, change: Change) -> Ticket:
    fields = change.fields
    if ticket is None:
        raise RefusalError.of(UNKNOWN_ORDER)
    if ticket.ended:
        raise RefusalError.of(TOO_LATE)
    if ticket.change is not None:
        raise RefusalError.of(ALREADY_PENDING)
    if ticket.cl_ord_id != fields["OrigClOrdID"]:
        raise RefusalError.of(SUPERSEDED)
    if ticket.symbol != read_symbol(fields):
        raise RefusalError(Reason.INVALID_SYMBOL, "Symbol (55) is not the order's")
    if (ticket.side == "1") != (fields["Side"] == "1"):
        raise RefusalError(Reason.INVALID_SIDE, "Side (54) is not the order's")
    return ticket
