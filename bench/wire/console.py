"""What `pillar-sim replay` loses, flat out, while Chromium shows the console on this machine."""

import json
import shutil
import subprocess
import sys
from collections.abc import Iterator
from contextlib import ExitStack
from importlib.util import find_spec
from itertools import chain, pairwise
from pathlib import Path
from statistics import fmean
from tempfile import TemporaryDirectory
from typing import Any, NamedTuple

from bench.figures import CannotRunError, Figure
from bench.flow import Flow, dollars
from bench.wire.acceptors import HOST, served
from tests.rigs.browser import Console, chromium

ROUNDS = 21
"""On a shared machine one round's ratio can be out by a third."""
MESSAGES = 150_000

# Notes when each snapshot arrives.
_NOTE_SNAPSHOTS = """() => {
  window.arrivals = [performance.now()];
  const send = WebSocket.prototype.send;
  WebSocket.prototype.send = function (view) {
    this.addEventListener("message", () => arrivals.push(performance.now()), { once: true });
    send.call(this, view);
  };
}"""


class Run(NamedTuple):
    micros: float
    """For each request."""
    gaps: list[float]
    """Between snapshots, in milliseconds."""


def console(scale: float) -> Iterator[Figure]:
    """All the flow is in the symbol that is on view."""
    if not (shutil.which("chromium") and find_spec("playwright")):
        raise CannotRunError("the console needs chromium, and pip install '.[bench]'")
    with TemporaryDirectory(prefix="pillar-sim-bench-") as folder, chromium() as browser:
        file = Path(folder) / "flow.csv"
        _write_flow(file, int(MESSAGES * scale))
        turns = range(max(int(ROUNDS * scale), 1))
        watched, alone = zip(*((_run(file, browser), _run(file)) for _ in turns), strict=True)
    cost, against = (fmean(run.micros for run in runs) for runs in (watched, alone))
    label = "A replayed request with the console open, against none"
    yield Figure(label, cost, "µs", against, at_most=1.1)
    longest = max(gap for run in watched for gap in run.gaps)
    yield Figure("The console's longest wait for a snapshot meanwhile", longest, "ms")


def _write_flow(file: Path, messages: int) -> None:
    flow = Flow()
    with file.open("w") as rows:
        print("action,id,orig_id,firm,symbol,side,quantity,price,tif", file=rows)
        for each in chain(flow.opening(), flow.steady(messages)):
            names = each.name, each.cancels, flow.firms[each.firm], each.symbol
            terms = "buy" if each.buys else "sell", each.shares, dollars(each.cents)
            action, tif = "cancel" if each.cancels else "new", "ioc" if each.immediate else "day"
            print(action, *names, *terms, tif, sep=",", file=rows)


def _run(file: Path, browser: Any = None) -> Run:
    with served("bbo", "trades") as (fix_port, control_port, _), ExitStack() as stack:
        if browser is None:
            return Run(_replay(file, fix_port), [])
        viewer = Console(browser, control_port)
        stack.callback(viewer.page.close)
        viewer.see(".ladder")
        viewer.page.evaluate(_NOTE_SNAPSHOTS)
        micros = _replay(file, fix_port)
        times = viewer.page.evaluate("[...arrivals, performance.now()]")
        if viewer.errors:
            raise RuntimeError(f"the console failed: {viewer.errors[0]}")
        return Run(micros, [later - earlier for earlier, later in pairwise(times)])


def _replay(file: Path, port: int) -> float:
    command = [sys.executable, "-P", "-m", "pillarsim", "replay", str(file), "--json"]
    command += [f"--to={HOST}:{port}", "--speed=max"]
    result = json.loads(subprocess.run(command, check=True, stdout=subprocess.PIPE).stdout)
    return 1e6 / float(result["rate"])
