"""Gives each running user a number of its own, across all workers. The master keeps the list."""

from itertools import count
from queue import Empty, Queue
from typing import Any, Final

from pillarsim.errors import UserError

_ASK: Final = "pillarsim_ask_seat"
_GIVE: Final = "pillarsim_give_seat"
_LEAVE: Final = "pillarsim_leave_seat"


class Seats:
    """Every process has one. Without workers, Locust hands its messages straight back."""

    def __init__(self, runner: Any) -> None:
        self._runner = runner
        self._taken: dict[str, tuple[str, int]] = {}
        """The worker and the number, by ticket."""
        self._awaited: dict[str, Queue[int]] = {}
        runner.register_message(_ASK, self._on_ask)
        runner.register_message(_GIVE, self._on_give)
        runner.register_message(_LEAVE, self._on_leave)

    def take(self, ticket: str, seconds: float) -> int:
        """The lowest number that is free, from 1."""
        reply = self._awaited[ticket] = Queue()
        try:
            self._runner.send_message(_ASK, ticket)
            return reply.get(timeout=seconds)
        except Empty:
            raise UserError("the master gave no session: run the same locustfile there") from None
        finally:
            del self._awaited[ticket]

    def leave(self, ticket: str) -> None:
        self._runner.send_message(_LEAVE, ticket)

    def _on_ask(self, msg: Any, **_: object) -> None:
        workers = getattr(self._runner, "clients", None)
        if workers is not None:  # one that has gone cannot give its numbers back
            self._taken = {key: seat for key, seat in self._taken.items() if seat[0] in workers}
        used = {number for _, number in self._taken.values()}
        number = next(number for number in count(1) if number not in used)
        self._taken[msg.data] = msg.node_id, number
        self._runner.send_message(_GIVE, [msg.data, number], msg.node_id)

    def _on_give(self, msg: Any, **_: object) -> None:
        ticket, number = msg.data
        if ticket in self._awaited:
            self._awaited[ticket].put(number)

    def _on_leave(self, msg: Any, **_: object) -> None:
        self._taken.pop(msg.data, None)
