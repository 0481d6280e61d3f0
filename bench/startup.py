"""How long a test waits for the simulator: to be ready, and to be reset.

    python bench/startup.py [--runs N]

Each figure is a median, with the slowest beside it. The rows take turns, so that a change in the
machine's load falls on all alike. It exits with status 1 if a median misses its target.
"""

import argparse
import os
import resource
import statistics
import subprocess
import sys
import time
from collections.abc import Callable
from contextlib import ExitStack
from functools import partial
from importlib.resources import files
from pathlib import Path
from tempfile import TemporaryDirectory

from pillarsim.testing import Simulator

READY_SECONDS = 1.0
RESET_SECONDS = 0.05
RESETS_A_RUN = 10
ORDERS = 20


def bare_python(stack: ExitStack) -> None:
    subprocess.run([sys.executable, "-c", ""], check=True)


def fixture(feeds: bool, stack: ExitStack) -> None:
    """All that the first test waits for, except the import of the plugin's own modules."""
    stack.enter_context(Simulator.start(feeds=feeds)).reset()


def serve(stack: ExitStack) -> None:
    ready = Path(stack.enter_context(TemporaryDirectory())) / "ready.json"
    config = files("pillarsim.testing") / "venue.toml"
    command = [sys.executable, "-m", "pillarsim", "serve", f"--config={config}"]
    command += ["--fix-port=0", "--control-port=0", f"--ready-file={ready}"]
    process = stack.enter_context(subprocess.Popen(command, stdout=subprocess.DEVNULL))
    stack.callback(process.terminate)
    while not ready.exists():
        if process.poll() is not None:
            sys.exit("pillar-sim serve did not start")
        time.sleep(0.005)


def time_start(start: Callable[[ExitStack], None]) -> tuple[float, float]:
    """Seconds until it is ready, and the CPU seconds of its processes' whole lives."""
    cpu = children_cpu()
    with ExitStack() as stack:
        began = time.perf_counter()
        start(stack)
        wall = time.perf_counter() - began
    return wall, children_cpu() - cpu


def children_cpu() -> float:
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


def time_reset(simulator: Simulator) -> float:
    """After a test that left two sessions logged on, with fills and open orders."""
    firm = simulator.client("FIRM1")
    for _ in range(ORDERS // 2):
        firm.buy(200, "ACME", "50.00")
        simulator.counterparty.sell(100, "ACME", "50.00")
    began = time.perf_counter()
    simulator.reset()
    return time.perf_counter() - began


def report(name: str, walls: list[float], target: float | None, cpu: str = "") -> bool:
    median = statistics.median(walls)
    missed = target is not None and median >= target
    verdict = "" if target is None else f"{'MISSES' if missed else 'under'} {target * 1000:.0f}"
    print(f"{name:28}{median * 1000:8.1f}{max(walls) * 1000:9.1f}{cpu:>7}  {verdict}".rstrip())
    return missed


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--runs", type=int, default=9, choices=range(1, 101), metavar="N")
    runs = parser.parse_args().runs
    starts = {
        "A bare Python": bare_python,
        "Ready: the fixture": partial(fixture, False),
        "Ready: the fixture, feeds": partial(fixture, True),
        "Ready: pillar-sim serve": serve,
    }
    rounds = [[time_start(start) for start in starts.values()] for _ in range(runs + 1)]
    print(f"{'Milliseconds':28}{'median':>8}{'slowest':>9}{'CPU':>7}")
    missed = False
    for (name, start), *samples in zip(starts.items(), *rounds[1:], strict=True):  # 0 warms up
        cpu = f"{statistics.median(cpu for _, cpu in samples) * 1000:.0f}"
        target = None if start is bare_python else READY_SECONDS
        missed |= report(name, [wall for wall, _ in samples], target, cpu)
    for name, feeds in ("Reset", False), ("Reset, feeds", True):
        with Simulator.start(feeds=feeds) as simulator:
            walls = [time_reset(simulator) for _ in range(runs * RESETS_A_RUN)]
        missed |= report(name, walls, RESET_SECONDS)
    print(f"{runs} runs, {os.cpu_count()} cores, load average {os.getloadavg()[0]:.1f}")
    sys.exit(missed)


if __name__ == "__main__":
    main()
