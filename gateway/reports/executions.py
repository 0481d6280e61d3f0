"""Today's latest fills, so that a bust or a correction is reported against the right ExecIDs."""

from itertools import islice
from typing import Final, NamedTuple

from mypy_extensions import mypyc_attr

from exchange.events import Filled
from gateway.reports.tickets import Ticket

KEPT_FILLS: Final = 200_000


@mypyc_attr(acyclic=True)
class Execution:
    __slots__ = ("exec_id", "exec_type", "fill", "ticket")

    def __init__(self, exec_id: int, exec_type: str, ticket: Ticket, fill: Filled) -> None:
        self.exec_id = exec_id
        self.exec_type = exec_type
        self.ticket = ticket
        self.fill = fill


class Deal(NamedTuple):
    symbol: str
    trade_id: int


class Executions:
    def __init__(self) -> None:
        self.last_id = 0
        """Of any report. Each has an ExecID of its own."""
        self.by_id: dict[int, Execution] = {}
        self.forgotten = 0
        """How many fills have left `by_id`."""
        self.standing: dict[int, list[Execution]] = {}
        """By trade, until it is busted or corrected."""
        self.told: list[int] = []
        """During a recovery, the ExecIDs that the coming fills were reported under, last first."""

    def add(self, execution: Execution) -> None:
        if self.told:
            execution.exec_id = self.told.pop()
        self.by_id[execution.exec_id] = execution
        self.standing.setdefault(execution.fill.trade_id, []).append(execution)

    def deal(self, exec_id: int) -> Deal | None:
        found = self.by_id.get(exec_id)
        return None if found is None else Deal(found.ticket.symbol, found.fill.trade_id)

    def forget_oldest(self) -> None:
        """A few at a time, and whole trades, so that a bust is never told to one side only."""
        if len(self.by_id) > KEPT_FILLS + KEPT_FILLS // 200:
            self.forgotten += len(self.by_id)
            for old in list(islice(self.by_id.values(), len(self.by_id) - KEPT_FILLS)):
                for party in self.standing.pop(old.fill.trade_id, [old]):
                    self.by_id.pop(party.exec_id, None)
            self.forgotten -= len(self.by_id)

    def clear(self) -> None:
        self.forgotten += len(self.by_id)
        self.by_id.clear()
        self.standing.clear()
