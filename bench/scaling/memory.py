"""Memory for a resting order, and what a long run does to rate, memory and the next start."""

import time
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from statistics import fmean
from tempfile import TemporaryDirectory

from bench.figures import CannotRunError, Figure
from bench.flow import Flow
from bench.scaling.costs import steady
from bench.scaling.order_path import OrderPath
from bench.scaling.turns import by_turns

BOUND_MB = 1_000
"""For one session and one symbol, with a small book. docs/speed.md says what adds to it."""
_TURNS = 100
_STATUS = Path("/proc/self/status")


def memory(scale: float) -> Iterator[Figure]:
    orders = int(1_000_000 * scale)
    [[held]] = by_turns(1, partial(_fill, orders))
    yield Figure(f"Memory for each of {orders:,} resting orders", held, "B", at_most=1_000)


def long(scale: float) -> Iterator[Figure]:
    few = int(1_000_000 * scale)
    label = f"{10 * few:,} messages, against {few:,}"
    with TemporaryDirectory(prefix="pillar-sim-bench-") as scratch:
        states = {10 * few: Path(scratch, "long"), few: Path(scratch, "short")}
        runs = by_turns(_TURNS, *(partial(_run, n // _TURNS, at) for n, at in states.items()))
        [start], [other_start] = by_turns(1, *(partial(_restart, at) for at in states.values()))
    cost, other_cost = (fmean(cost for cost, _ in run) for run in runs)
    peak, other_peak = (run[-1][1] / 1e6 for run in runs)
    yield Figure(f"A message over {label}", cost, "µs", other_cost, at_most=1.1)
    yield Figure(f"Peak memory over {label}", peak, "MB", other_peak)
    yield Figure(f"Peak memory over {10 * few:,} messages", peak, "MB", at_most=BOUND_MB)
    yield Figure(f"A restart after a crash at {label}", start, "s", other_start)


def _fill(orders: int, state: Path) -> Iterator[float]:
    """Prices and sizes vary so much that hardly two orders share their terms."""
    flow = Flow(ticks=range(1, 401), sizes=range(1, 5_001))
    path = OrderPath(flow, state)
    path.open()
    before = _resident_bytes()
    path.send(flow.passive() for _ in range(orders))
    yield (_resident_bytes() - before) / orders


def _run(messages: int, state: Path, _: Path) -> Iterator[tuple[float, int]]:
    """It never closes its journal, as in a crash."""
    for cost in steady(messages, state):
        yield cost, _peak_bytes()


def _restart(state: Path, _: Path) -> Iterator[float]:
    start = time.process_time()
    OrderPath(Flow(), state)
    yield time.process_time() - start


def _resident_bytes() -> int:
    return _status("VmRSS")


def _peak_bytes() -> int:
    return _status("VmHWM")


def _status(name: str) -> int:
    if not _STATUS.exists():
        raise CannotRunError("it reads memory from Linux's /proc")
    return int(_STATUS.read_text().partition(f"{name}:")[2].split()[0]) * 1024
