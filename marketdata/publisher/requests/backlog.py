"""Requests that were accepted, and the pace at which their packets go out."""

from collections import deque
from collections.abc import Iterator
from typing import Final

from exchange.terms import SECOND

MAX_WAITING: Final = 20_000
BURST: Final = 10
"""Packets at a time: few enough for a receiver's default buffer, and for live data to go first."""
BURST_INTERVAL: Final = SECOND // 200

Load = tuple[int, list[bytes]]
"""A packet's DeliveryFlag and messages."""
NumberedLoad = tuple[int, int, list[bytes]]
"""The same, with its SeqNum between them."""


class Backlog:
    """Clients take turns, one whole answer each. An answer is computed only as it is sent."""

    def __init__(self) -> None:
        self._waiting: dict[str, deque[Iterator[NumberedLoad]]] = {}
        self._count = 0
        self._answer: Iterator[NumberedLoad] | None = None
        self._next_burst = 0

    @property
    def deadline(self) -> int | None:
        return self._next_burst if self._count or self._answer is not None else None

    def has_room(self, client: str) -> bool:
        """A client may hold only as much as is still free, so that a flood leaves others room."""
        return len(self._waiting.get(client, ())) < MAX_WAITING - self._count

    def add(self, client: str, answer: Iterator[NumberedLoad]) -> None:
        self._waiting.setdefault(client, deque()).append(answer)
        self._count += 1

    def due(self, now: int) -> list[NumberedLoad]:
        loads: list[NumberedLoad] = []
        while now >= self._next_burst and len(loads) < BURST and self.deadline is not None:
            if self._answer is None:
                self._answer = self._take_turn()
            if (load := next(self._answer, None)) is None:
                self._answer = None
            else:
                loads.append(load)
        if loads:
            self._next_burst = now + BURST_INTERVAL
        return loads

    def _take_turn(self) -> Iterator[NumberedLoad]:
        client = next(iter(self._waiting))
        answers = self._waiting.pop(client)
        if len(answers) > 1:
            self._waiting[client] = answers
        self._count -= 1
        return answers.popleft()
