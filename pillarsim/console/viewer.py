"""One open page: what it says that it is viewing, and the snapshot of that."""

from msgspec import Struct

from exchange.core import Core
from exchange.terms import Side
from pillarsim.console.panels import quotes, sessions
from pillarsim.console.panels.chart import Chart
from pillarsim.console.panels.figures import Json, millis
from pillarsim.console.panels.ladder import ladder
from pillarsim.console.panels.level import Spot, level
from pillarsim.console.panels.tape import tape
from pillarsim.console.ticket import Ticket
from pillarsim.service.simulator import Simulator


class View(Struct, forbid_unknown_fields=True):
    page: str = ""
    search: str = ""
    """Part of a symbol or a CompID."""
    symbol: str = ""
    side: Side = Side.BUY
    price: str | None = None
    """With `side`, the row of the ladder that is open. None follows the best price."""
    comp_id: str = ""


class Viewer:
    """It reads between batches, so it sees only what the journal has, and it changes nothing."""

    def __init__(self, simulator: Simulator, ticket: Ticket) -> None:
        self._simulator = simulator
        self._ticket = ticket
        self._chart: Chart | None = None
        self._tail = sessions.Tail()

    def snapshot(self, view: View) -> Json:
        simulator, simulation = self._simulator, self._simulator.simulation
        clock = {
            "time": millis(simulation.sequencer.time),
            "phase": simulation.phase.name.lower(),
            "speed": simulator.clock.speed,
            "steps": simulation.sequencer.number,
        }
        if view.page != "market":
            self._chart = None  # it would keep a run alive after a reset
        pages = {"market": self._market, "sessions": self._sessions, "checklist": self._sessions}
        page = pages[view.page](view) if view.page in pages else {}
        return {"view": view, "clock": clock, **page}

    def _market(self, view: View) -> Json:
        simulation = self._simulator.simulation
        cores = simulation.sequencer.cores
        core = cores.get(view.symbol) or next(iter(cores.values()), None)
        if core is None:
            return {}
        return {
            "symbols": quotes.watch_list(cores, view.search),
            "quote": quotes.quote(core),
            "away": quotes.away_quotes(core, simulation.away),
            "auction": quotes.auction_if_cheap(core),
            "ladder": ladder(core, simulation.away),
            "level": level(core, Spot.read(view.side, view.price)),
            "chart": self._chart_of(core).view(simulation.sequencer.time),
            "tape": tape(core),
            "own": self._ticket.blotter().view(),
        }

    def _chart_of(self, core: Core) -> Chart:
        if self._chart is None or self._chart.core is not core:
            self._chart = Chart(core)
        return self._chart

    def _sessions(self, view: View) -> Json:
        known = self._simulator.gateway.sessions
        session = known.get(view.comp_id) or next(iter(known.values()), None)
        page: Json = {"sessions": sessions.session_list(known, view.search)}
        if session is not None:
            page["session"] = sessions.summary(session)
            if view.page == "sessions":
                transcripts = self._simulator.fix.transcripts
                page["messages"] = self._tail.news(transcripts.of(session.account.comp_id))
        return page
