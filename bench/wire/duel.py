"""The simulator as users run it, against an acceptor that only acknowledges."""

from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager
from functools import partial
from statistics import median, quantiles

from bench.figures import Figure
from bench.wire.acceptors import acknowledger, built_acknowledger, simulator
from bench.wire.sender import Sender

Acceptor = Callable[[], AbstractContextManager[int]]

ROUNDS = 5
RATE = 10_000
_USUAL = partial(simulator, "bbo", "trades")
_INTEGRATED = partial(simulator, "bbo", "trades", "integrated")


def fix(scale: float) -> Iterator[Figure]:
    with built_acknowledger() as program:
        acceptors = _USUAL, _INTEGRATED, partial(acknowledger, program)
        turns = range(max(int(ROUNDS * scale), 1))
        rounds = [[_measure(acceptor, scale) for acceptor in acceptors] for _ in turns]
    (rate, trip), (deep_rate, deep_trip), (their_rate, their_trip) = (
        map(median, zip(*findings, strict=True)) for findings in zip(*rounds, strict=True)
    )
    yield Figure("Throughput, against QuickFIX/C++", rate, "msg/s", their_rate, at_least=2)
    yield Figure("Throughput with the Integrated feed too", deep_rate, "msg/s", their_rate)
    yield Figure("Median round trip, against QuickFIX/C++", trip, "µs", their_trip, at_most=1)
    yield Figure("Median round trip with the Integrated feed too", deep_trip, "µs", their_trip)


def latency(scale: float) -> Iterator[Figure]:
    """Long enough for the journal to fill a file, and so for a checkpoint."""
    messages = int(20 * RATE * scale)
    with built_acknowledger() as program:
        ours, theirs = (_pace(each, messages) for each in (_USUAL, partial(acknowledger, program)))
    for name, wait in ours.items():
        label = f"{name} at {RATE:,} msg/s, against QuickFIX/C++"
        yield Figure(label, wait * 1e6, "µs", theirs[name] * 1e6)


def _measure(acceptor: Acceptor, scale: float) -> tuple[float, float]:
    with acceptor() as port, Sender(port) as sender:
        trip = median(sender.round_trips(int(2_000 * scale)))
        sender.build_book()
        return sender.flood(int(100_000 * scale)), trip * 1e6


def _pace(acceptor: Acceptor, messages: int) -> dict[str, float]:
    with acceptor() as port, Sender(port) as sender:
        sender.build_book()
        waits = sender.pace(messages, RATE)
    cuts = quantiles(waits, n=1_000, method="inclusive")
    return {"p50": cuts[499], "p99": cuts[989], "p99.9": cuts[998], "Longest wait": max(waits)}
