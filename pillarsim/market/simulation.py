"""One run of the market, from its first moment. No I/O: it is told what the time is."""

from collections.abc import Callable
from functools import partial

from exchange.commands import BeginPhase, ReachMark
from exchange.core import Core
from exchange.terms import Mark, Phase
from pillarsim.market import calendar
from pillarsim.market.away_markets import AwayMarkets
from pillarsim.market.background import BackgroundFlow
from pillarsim.market.breakers import Breakers
from pillarsim.market.sequencer import Sequencer
from pillarsim.settings.load import Settings


class Simulation:
    def __init__(self, settings: Settings, start: int) -> None:
        securities = settings.securities
        cores = {
            security.symbol: Core(
                settings.venue, settings.edition, security, index, len(securities)
            )
            for index, security in enumerate(securities, 1)
        }
        self.sequencer = Sequencer(cores, start)
        self.away = AwayMarkets(self.sequencer, settings.latencies)
        index = [table.symbol for table in settings.file.symbols if table.in_index]
        self.breakers = Breakers(self.sequencer, index)
        self.on_new_day: Callable[[], None] = lambda: None
        self._begin(calendar.phase_at(start))
        if (background := settings.file.background) is not None:
            for core in cores.values():
                BackgroundFlow(core, self.sequencer, self.away, background).step()

    def _begin(self, phase: Phase) -> None:
        self.phase = phase
        for symbol in self.sequencer.cores:
            self.sequencer.submit(BeginPhase(symbol, phase))
        if phase is Phase.OVERNIGHT:
            self.breakers.level = 0
            self.on_new_day()
        elif phase is Phase.CORE:
            for moment, mark in calendar.marks_of_core(self.sequencer.time):
                if moment > self.sequencer.time:
                    self.sequencer.at(moment, partial(self._reach, mark))
                else:
                    self._reach(mark)
        self.phase_ends, following = next(calendar.changes_after(self.sequencer.time))
        self.sequencer.at(self.phase_ends, partial(self._begin, following))

    def _reach(self, mark: Mark) -> None:
        for symbol in self.sequencer.cores:
            self.sequencer.submit(ReachMark(symbol, mark))
