"""Joins the market, the gateway, the journal and the feeds on one event loop.

Work comes in batches: a socket read, a timer or a control call. `begin` reads the clocks.
`commit` writes the journal, and only then the sockets and the publisher's pipe.
"""

import asyncio
import time
from pathlib import Path

from exchange.terms import SECOND
from gateway.gateway import Gateway
from gateway.message_log import MessageLog
from gateway.server import FixServer
from gateway.wire.timestamps import WallClock
from pillarsim.errors import UserError
from pillarsim.journal.format import Batch
from pillarsim.journal.writer import JournalWriter
from pillarsim.market.calendar import parse_moment
from pillarsim.market.clock import Clock
from pillarsim.market.simulation import Simulation
from pillarsim.service.publishing import Publishing, feed_start
from pillarsim.settings.load import Settings


class Simulator:
    gateway: Gateway
    simulation: Simulation
    clock: Clock

    def __init__(
        self, settings: Settings, state: Path | None, message_log: MessageLog | None
    ) -> None:
        self.settings = settings
        self.wall = WallClock()
        self.real = 0
        """The monotonic clock at the start of this batch, in nanoseconds."""
        self.fix = FixServer(self, message_log)
        self.stopping = asyncio.Event()
        self.publishing = Publishing(
            lambda: feed_start(settings, self.simulation.sequencer), self.stopping
        )
        self.failure: UserError | None = None
        self.journal: JournalWriter | None = None
        self._state = state
        self._loop = asyncio.get_running_loop()
        self._timer: asyncio.TimerHandle | None = None
        self._timer_for: int | None = None
        self._start_run(parse_moment(settings.file.clock.start))

    def begin(self) -> None:
        self.real = time.monotonic_ns()
        self.wall.set(time.time_ns(), self.real / SECOND)
        self.clock.catch_up(self.real)

    def commit(self, *, clock_changed: bool = False, publish: bool = True) -> None:
        sequencer = self.simulation.sequencer
        steps, traffic = sequencer.take_steps(), self.gateway.take_traffic()
        if self.failure is not None:
            return
        if self.journal is not None and (steps or traffic or clock_changed):
            try:
                self.journal.append(Batch(sequencer.time, self.clock.speed, steps, traffic))
            except UserError as error:
                # What could not be written must not be told to anyone.
                self.failure = error
                self.stopping.set()
                return
        self.fix.flush()
        if publish:
            self.publishing.publish(steps)
        if clock_changed or sequencer.next_deadline() != self._timer_for:
            self._set_timer()

    def reset(self, start: int) -> None:
        self.begin()
        self.fix.hang_up()
        self.commit()
        self._start_run(start)

    def close(self) -> None:
        if self._timer is not None:
            self._timer.cancel()
        if self.journal is not None:
            self.journal.close()
            self.journal = None

    def _start_run(self, start: int) -> None:
        settings = self.settings
        journal = None if self._state is None else JournalWriter(self._state, settings.file, start)
        self.close()
        self.journal = journal
        self.simulation = simulation = Simulation(settings, start)
        self.gateway = gateway = Gateway(
            settings.venue, settings.accounts, simulation.sequencer, self.wall
        )
        simulation.sequencer.listeners.append(lambda step: gateway.report(step.time, step.events))
        simulation.on_new_day = self._begin_day
        table = settings.file.clock
        self.clock = Clock(simulation, table.speed, table.skip_nights, time.monotonic_ns())
        # The feeds begin from a snapshot, so the steps that built it are not news.
        self.commit(clock_changed=True, publish=False)
        self.publishing.restart_feeds()

    def _begin_day(self) -> None:
        self.gateway.begin_day()
        self.commit()
        self.publishing.restart_feeds()

    def _set_timer(self) -> None:
        if self._timer is not None:
            self._timer.cancel()
        self._timer_for = deadline = self.simulation.sequencer.next_deadline()
        if deadline is not None and self.clock.speed:
            # uvloop's timers count milliseconds and may fire early. Then this one is set again.
            delay = min(self.clock.seconds_until(deadline), 60.0) + 0.001
            self._timer = self._loop.call_later(delay, self._wake)

    def _wake(self) -> None:
        self._timer_for = None
        try:
            self.begin()
        finally:
            self.commit()
