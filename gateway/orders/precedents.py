"""What a session's latest orders were read as. Most flow repeats itself but for names and times."""

from typing import Final

from exchange.terms import Terms
from gateway.dialects.message import Message
from gateway.reports.tickets import Ticket

KEPT_PRECEDENTS: Final = 512


class Precedent:
    __slots__ = ("terms", "ticket")

    def __init__(self, ticket: Ticket, terms: Terms) -> None:
        self.ticket = ticket.twin("")
        self.terms = terms


class Precedents:
    def __init__(self) -> None:
        self._by_gist: dict[str, Precedent] = {}
        self._self_trade = ""

    def find(self, order: Message, default_self_trade: str) -> Precedent | None:
        """That default is all that a reading depends on besides the order, and a Logon sets it."""
        if default_self_trade != self._self_trade:
            self._self_trade = default_self_trade
            self._by_gist.clear()
        return self._by_gist.get(order.gist)

    def add(self, order: Message, ticket: Ticket, terms: Terms) -> None:
        """Of an order that `find` has just not found."""
        if len(self._by_gist) >= KEPT_PRECEDENTS:
            self._by_gist.clear()
        if order.gist:
            self._by_gist[order.gist] = Precedent(ticket, terms)
