"""A session's latest ClOrdIDs that name no open order, each with the order that last had it."""

from typing import Final

from gateway.orders import names
from gateway.reports.tickets import Ticket

GENERATIONS: Final = 25


class PastNames:
    """They are kept in generations. One large table would be out of the CPU's cache at every write.

    A name that is asked for is nearly always a recent one, as when a cancel has crossed a fill.
    """

    def __init__(self) -> None:
        self._young: dict[str, Ticket] = {}
        self._older: list[dict[str, Ticket]] = []
        """Newest first."""
        self._size = max(names.KEPT_NAMES // GENERATIONS, 1)

    def add(self, name: str, ticket: Ticket) -> None:
        self._young[name] = ticket
        if len(self._young) == self._size:
            self._older = [self._young, *self._older[: GENERATIONS - 1]]
            self._young = {}

    def find(self, name: str) -> Ticket | None:
        if (ticket := self._young.get(name)) is not None:
            return ticket
        for generation in self._older:
            if (ticket := generation.get(name)) is not None:
                return ticket
        return None

    def oldest_first(self) -> dict[str, Ticket]:
        tickets: dict[str, Ticket] = {}
        for generation in reversed([self._young, *self._older]):
            tickets.update(generation)
        return tickets
