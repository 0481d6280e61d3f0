"""The simulators of one pytest process, and what they add to a failed test's report."""

from collections.abc import Generator, Iterator
from contextlib import contextmanager
from typing import Final

import pytest

from pillarsim.client import ClientError
from pillarsim.testing.choice import Attached, Own, choice_of_run, choice_of_test
from pillarsim.testing.conversation import sections
from pillarsim.testing.simulator import Simulator

_MOST_KEPT: Final = 4
"""Of the simulators that markers asked for. Each is a process."""
_USED: Final = pytest.StashKey[Simulator]()


class Pool:
    def __init__(self, config: pytest.Config) -> None:
        with _as_failure():
            self._run = choice_of_run(config)
        self._workers = getattr(config, "workerinput", {}).get("workercount", 1)
        self._running: dict[Own | Attached, Simulator] = {}
        """The one that was used last comes last."""
        self._refusals: dict[Own | Attached, str] = {}

    def for_session(self) -> Simulator:
        with _as_failure():
            simulator = self._simulator(self._run.source)
        simulator.counterparty_id = self._run.counterparty
        return simulator

    def for_test(self, item: pytest.Item) -> Simulator:
        with _as_failure():
            chosen = choice_of_test(item, self._run)
            simulator = self._simulator(chosen.source)
            if chosen.needs_feeds and not simulator.control.feeds().feeds:
                raise ClientError(f"this test needs feeds, and {simulator.control.url} sends none")
            simulator.reset(chosen.start)
        simulator.counterparty_id = chosen.counterparty
        item.stash[_USED] = simulator
        return simulator

    def close(self) -> None:
        while self._running:
            self._running.popitem()[1].close()

    @pytest.hookimpl(wrapper=True)
    def pytest_runtest_makereport(
        self, item: pytest.Item
    ) -> Generator[None, pytest.TestReport, pytest.TestReport]:
        report = yield
        if report.failed and (simulator := self._used_by(item)) is not None:
            # As part of the failure itself it also reaches JUnit XML.
            add = getattr(report.longrepr, "addsection", None)
            for section in sections(simulator):
                add(*section) if add else report.sections.append(section)
        return report

    def _used_by(self, item: pytest.Item) -> Simulator | None:
        shares = "pillar_sim_session" in getattr(item, "fixturenames", ())
        return item.stash.get(_USED, self._running.get(self._run.source) if shares else None)

    def _simulator(self, source: Own | Attached) -> Simulator:
        simulator = self._running.pop(source, None)
        if simulator is not None and simulator.ending() is not None:
            simulator.close()
            simulator = None
        self._running[source] = simulator = simulator or self._open(source)
        for spare in [each for each in self._running if each != self._run.source][:-_MOST_KEPT]:
            self._running.pop(spare).close()
        return simulator

    def _open(self, source: Own | Attached) -> Simulator:
        """What failed once is not tried again, as each test would wait for the same error."""
        if isinstance(source, Attached) and self._workers > 1:
            raise ClientError(
                f"{self._workers} xdist workers would reset {source.url} under each other's tests: "
                "run with -n 0, or attach to nothing so that each worker starts its own"
            )
        if source not in self._refusals:
            try:
                if isinstance(source, Attached):
                    return Simulator.attach(source.url, source.fix)
                return Simulator.start(source.config, feeds=source.feeds)
            except ClientError as error:
                self._refusals[source] = str(error)
        raise ClientError(self._refusals[source])


@contextmanager
def _as_failure() -> Iterator[None]:
    try:
        yield
    except ClientError as error:
        raise pytest.fail.Exception(f"pillar-sim: {error}", pytrace=False) from None
