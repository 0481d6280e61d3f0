"""Rule 7.12: the market-wide circuit breakers, tripped by an index of symbols or on request."""

from fractions import Fraction
from functools import partial
from typing import Final

from exchange.commands import HaltSymbol, ResumeSymbol
from exchange.terms import SECOND, Halt, Phase
from pillarsim.errors import ConflictError
from pillarsim.market import calendar
from pillarsim.market.sequencer import Sequencer, Step

DECLINES: Final = {1: 7, 2: 13, 3: 20}
"""The percentage fall of the index that trips each level."""
HALT_LASTS: Final = 15 * 60 * SECOND
NOT_WITHIN: Final = 35 * 60 * SECOND
"""Levels 1 and 2 do not halt with less than this left of Core."""

_HALTS: Final = {1: Halt.LEVEL_1, 2: Halt.LEVEL_2, 3: Halt.LEVEL_3}


class Breakers:
    def __init__(self, sequencer: Sequencer, index: list[str]) -> None:
        """The index stands in for the S&P 500: the plain mean of these symbols' changes."""
        self.level = 0
        """The highest tripped today."""
        self._sequencer = sequencer
        self._index = {symbol: sequencer.cores[symbol].market for symbol in index}
        self._sales = dict.fromkeys(index, 0)
        if index:
            sequencer.listeners.append(self._watch)

    def trip(self, level: int) -> None:
        if objection := self._objection(level):
            raise ConflictError(objection)
        sequencer = self._sequencer
        self.level = level
        for symbol in sequencer.cores:
            sequencer.submit(HaltSymbol(symbol, _HALTS[level]))
        if level < 3:
            sequencer.at(sequencer.time + HALT_LASTS, partial(self._lift, level))

    def _objection(self, level: int) -> str:
        now = self._sequencer.time
        if calendar.phase_at(now) is not Phase.CORE:
            return "the breakers apply only in the Core session (Rule 7.12)"
        if level <= self.level:
            return f"Level {self.level} has been reached today, and each halts once (Rule 7.12)"
        if level < 3 and now > next(calendar.changes_after(now))[0] - NOT_WITHIN:
            return "Levels 1 and 2 do not halt in the last 35 minutes of Core (Rule 7.12)"
        return ""

    def _lift(self, level: int) -> None:
        for symbol in self._sequencer.cores:
            self._sequencer.submit(ResumeSymbol(symbol, _HALTS[level], forced=False))

    def _watch(self, step: Step) -> None:
        market = self._index.get(step.command.symbol)
        if market is not None and len(market.sales) != self._sales[market.symbol]:
            self._sales[market.symbol] = len(market.sales)
            self._sequencer.at(step.time, self._measure)

    def _measure(self) -> None:
        """By each symbol's latest sale in Core."""
        markets = self._index.values()
        changes = [Fraction(m.official_close(), m.prev_close) for m in markets]
        decline = 100 * (1 - sum(changes) / len(changes))
        level = max((level for level, fall in DECLINES.items() if decline >= fall), default=0)
        if level and not self._objection(level):
            self.trip(level)
