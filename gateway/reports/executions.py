"""Today's fills, so that a bust or a correction can be reported against the right ExecIDs."""

from collections import defaultdict
from collections.abc import Callable
from typing import NamedTuple

from msgspec import Struct

from exchange.events import Busted, Corrected, Filled
from gateway.reports.tickets import Ticket


class Execution(Struct, gc=False):
    exec_id: int
    exec_type: str
    ticket: Ticket
    fill: Filled


class Deal(NamedTuple):
    symbol: str
    trade_id: int


Amend = Callable[[Execution, Busted | Corrected, int], None]


class Executions:
    def __init__(self) -> None:
        self.deals: dict[int, Deal] = {}
        """By ExecID."""
        self._parties: defaultdict[int, list[tuple[Amend, Execution]]] = defaultdict(list)

    def add(self, execution: Execution, amend: Amend) -> None:
        """`amend` is how its blotter hears of a bust or a correction."""
        trade_id = execution.fill.trade_id
        self.deals[execution.exec_id] = Deal(execution.ticket.symbol, trade_id)
        self._parties[trade_id].append((amend, execution))

    def report(self, event: Busted | Corrected, time: int) -> None:
        for amend, execution in self._parties.pop(event.trade_id, ()):
            amend(execution, event, time)

    def clear(self) -> None:
        self.deals.clear()
        self._parties.clear()
