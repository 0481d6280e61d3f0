"""What the order path pays so that any order can be explained."""

from collections.abc import Iterator
from functools import partial
from pathlib import Path
from statistics import fmean

from bench.figures import Figure
from bench.flow import Flow
from bench.scaling.costs import MESSAGES, TURNS
from bench.scaling.order_path import OrderPath
from bench.scaling.turns import by_turns
from gateway.orders.records import Refusal
from pillarsim.explain.recent import Recent
from pillarsim.market.step import Step


def explain(scale: float) -> Iterator[Figure]:
    """With no journal, which is the dearer case: a journal already has all that a story needs."""
    cases = (partial(_steady, int(MESSAGES * scale), remembers) for remembers in (True, False))
    cost, against = map(fmean, by_turns(2 * TURNS, *cases))
    label = "A message that is remembered for explain, against one that is not"
    yield Figure(label, cost, "µs", against, at_most=1.05)


class _Nothing(Recent):
    def add(self, steps: list[Step], refusals: list[Refusal] | None = None) -> None:
        pass


class _Forgetful(OrderPath):
    def start_run(self, start: int) -> None:
        super().start_run(start)
        self._recent = _Nothing(self.simulation.sequencer)


def _steady(messages: int, remembers: bool, folder: Path) -> Iterator[float]:
    flow = Flow()
    path = (OrderPath if remembers else _Forgetful)(flow, folder, journal=False)
    path.open()
    path.send(flow.opening())
    while True:
        yield path.send(flow.steady(messages)) / messages * 1e6
