"""What the order path pays so that any order can be explained.

There is no journal, which is the dearer case: a journal already has all that a story needs.
"""

import os
from collections.abc import Callable, Iterator
from contextlib import ExitStack
from functools import partial
from pathlib import Path
from statistics import fmean
from unittest.mock import patch

from bench.figures import CannotRunError, Figure
from bench.flow import Flow
from bench.scaling.order_path import OrderPath
from bench.scaling.turns import by_turns
from bench.wire import forgetful
from bench.wire.acceptors import served
from bench.wire.sender import Sender

PAIRS = 12
"""Two processes that do the same work can differ by a percent or two, all their lives."""
TURNS = 200
MESSAGES = 1_000
"""In a turn. It is short, as the cost to be found is less than the machine's changes of speed."""


def explain(scale: float) -> Iterator[Figure]:
    if not Path("/proc/self/schedstat").exists():
        raise CannotRunError("a server's CPU time is read from Linux's /proc/PID/schedstat")
    label = "A served message that is remembered for explain, against one that is not"
    cost, against = _over_pairs(scale, partial(_served, ("bbo", "trades")))
    yield Figure(label, cost, "µs", against, at_most=1.05)
    cost, against = _over_pairs(scale, partial(_served, ("bbo", "trades", "integrated")))
    yield Figure("The same with the Integrated feed too", cost, "µs", against, at_most=1.05)
    cost, against = _over_pairs(scale, _in_process)
    yield Figure("The same in process, with no socket and no publisher", cost, "µs", against)


def _over_pairs(scale: float, measure: Callable[[int], list[float]]) -> Iterator[float]:
    """The two of a pair hash alike, so that their tables collide alike."""
    pairs = []
    for seed in range(1, max(int(PAIRS * scale), 1) + 1):
        with patch.dict(os.environ, PYTHONHASHSEED=str(seed)):
            pairs.append(measure(max(int(TURNS * scale), 1)))
    return map(fmean, zip(*pairs, strict=True))


def _served(feeds: tuple[str, ...], turns: int) -> list[float]:
    """CPU microseconds for a message. The two servers have a processor to themselves."""
    processors = os.sched_getaffinity(0)
    theirs = {max(processors)}
    with ExitStack() as stack:
        stack.callback(os.sched_setaffinity, 0, processors)
        os.sched_setaffinity(0, processors - theirs or theirs)
        stack.enter_context(patch.dict(os.environ, PILLAR_SIM_FIX__BUSY_POLL_US="0"))
        serve = partial(served, *feeds, journal=False)
        programs = "pillarsim", forgetful.__name__
        servers = [stack.enter_context(serve(program=program)) for program in programs]
        senders = [stack.enter_context(Sender(server.fix_port)) for server in servers]
        for server, sender in zip(servers, senders, strict=True):
            os.sched_setaffinity(server.pid, theirs)
            sender.build_book()
        before = {server.pid: _cpu_micros(server.pid) for server in servers}
        for sender in senders * turns:
            sender.flood(MESSAGES)
        return [(_cpu_micros(pid) - used) / (turns * MESSAGES) for pid, used in before.items()]


def _cpu_micros(pid: int) -> float:
    """Its own and the kernel's on its behalf."""
    return int(Path(f"/proc/{pid}/schedstat").read_text().split()[0]) / 1e3


def _in_process(turns: int) -> list[float]:
    cases = (partial(_steady, remembers) for remembers in (True, False))
    return [fmean(micros) for micros in by_turns(turns, *cases)]


def _steady(remembers: bool, folder: Path) -> Iterator[float]:
    flow = Flow()
    path = OrderPath(flow, folder, journal=False)
    if not remembers:
        forgetful.forget(path)
    path.open()
    path.send(flow.opening())
    while True:
        yield path.send(flow.steady(MESSAGES)) / MESSAGES * 1e6
