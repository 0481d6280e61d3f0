"""The simulation that a scenario acts on, and what has become of each order in it."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, field, replace
from typing import Protocol

from exchange import events as e
from exchange.book.order import Order
from exchange.causes import Cause
from exchange.terms import Role, Terms
from pillarsim.market.simulation import Simulation
from pillarsim.market.step import Step
from pillarsim.settings.load import Settings


@dataclass(frozen=True)
class Firm:
    name: str
    comp_id: str
    role: Role
    mpid: str


@dataclass(frozen=True)
class Fill:
    shares: int
    price: int
    mic: str
    """Empty for a trade here."""


@dataclass
class Deal:
    """One order's part in one trade."""

    order: str
    trade_id: int
    """A correction gives it a new one. In a live scenario it is the fill's ExecID."""
    fill: Fill
    busted: bool = False


@dataclass
class Ticket:
    """An order keeps its name in the file, though each replace gives it a new ClOrdID."""

    name: str
    firm: Firm
    terms: Terms
    cl_ord_id: str
    deals: list[Deal] = field(default_factory=list)
    cancelled: e.Cancelled | None = None

    @property
    def fills(self) -> list[Fill]:
        """As they stand, after any busts and corrections."""
        return [deal.fill for deal in self.deals if not deal.busted]


@dataclass(frozen=True)
class Request:
    ticket: Ticket
    verb: str
    """One of order, cancel and replace."""


class OpenOrder(Protocol):
    """It has an Order's `routed`, `working`, `display` and `priority` too."""

    @property
    def leaves(self) -> int: ...


class Tickets(ABC):
    """The file's orders and requests, wherever it plays."""

    def __init__(self, symbol: str) -> None:
        self.symbol = symbol
        self.requests: dict[str, Request] = {}
        """By ClOrdID. A new order's is its name."""
        self.rejects: dict[str, Cause] = {}
        """By the ClOrdID of the request."""
        self.remarks: list[str] = []
        """What the present statement has to tell that no event does."""

    def ticket(self, cl_ord_id: str) -> Ticket:
        return self.requests[cl_ord_id].ticket

    @abstractmethod
    def open_order(self, ticket: Ticket) -> OpenOrder | None: ...


class Stage(Tickets):
    def __init__(self, settings: Settings, start: int) -> None:
        super().__init__(settings.securities[0].symbol)
        self.simulation = Simulation(settings, start)
        self.sequencer = self.simulation.sequencer
        self.outages = self.simulation.away.outages
        self.core = self.sequencer.cores[self.symbol]
        self.deals: dict[int, list[Deal]] = {}
        """By trade id, old and new."""
        self.sequencer.take_steps()
        self.sequencer.listeners.append(self._record)

    def open_order(self, ticket: Ticket) -> Order | None:
        orders = self.core.open_orders()
        return next((order for order in orders if order.cl_ord_id == ticket.cl_ord_id), None)

    def _correct(self, deals: list[Deal], trade: e.Traded) -> None:
        self.deals[trade.trade_id] = deals
        for deal in deals:
            deal.trade_id = trade.trade_id
            shares = min(deal.fill.shares, trade.shares)
            deal.fill = replace(deal.fill, shares=shares, price=trade.price)

    def _record(self, step: Step) -> None:
        for event in step.events:
            match event:
                case e.Filled():
                    fill = Fill(event.shares, event.price, event.away_mic)
                    ticket = self.ticket(event.cl_ord_id)
                    ticket.deals.append(deal := Deal(ticket.name, event.trade_id, fill))
                    self.deals.setdefault(event.trade_id, []).append(deal)
                case e.Busted():
                    for deal in self.deals[event.trade_id]:
                        deal.busted = True
                case e.Corrected():
                    self._correct(self.deals[event.trade_id], event.trade)
                case e.Cancelled():
                    self.ticket(event.cl_ord_id).cancelled = event
                case e.Replaced():
                    self.ticket(event.cl_ord_id).cl_ord_id = event.request_id
                case e.Rejected():
                    self.rejects[event.cl_ord_id] = event.cause
                case e.ChangeRefused():
                    self.rejects[event.request_id] = event.cause
