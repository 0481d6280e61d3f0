"""Faults in the feeds and the Away Markets."""

from collections.abc import Callable

from aiohttp import web
from msgspec.structs import asdict

from pillarsim.control import views
from pillarsim.control.bodies import EmptyBody
from pillarsim.control.calls.batch import Calls, NotFoundError, read_body
from pillarsim.faults.away import AwayFault
from pillarsim.faults.feeds import FeedFault, FeedFaults
from pillarsim.market.outages import Outages
from pillarsim.service.simulator import Simulator


def routes(simulator: Simulator) -> list[web.RouteDef]:
    feeds, away = FeedCalls(simulator), AwayCalls(simulator)
    return [
        web.post("/feeds/{name}/faults", feeds.add),
        web.get("/feeds/{name}/faults", feeds.show),
        web.delete("/feeds/{name}/faults", feeds.clear),
        web.post("/away/{mic}/faults", away.begin),
        web.get("/away/{mic}/faults", away.show),
        web.delete("/away/{mic}/faults", away.recover),
        web.post("/away/{mic}/self-help", away.set_self_help),
        web.delete("/away/{mic}/self-help", away.set_self_help),
    ]


class FeedCalls(Calls):
    def __init__(self, simulator: Simulator) -> None:
        super().__init__(simulator)
        self._faults = FeedFaults(simulator)

    async def add(self, request: web.Request) -> web.Response:
        fault = await read_body(request, FeedFault)
        return self._act(request, lambda feed: self._faults.add(feed, fault))

    async def show(self, request: web.Request) -> web.Response:
        return self._act(request, lambda feed: None)

    async def clear(self, request: web.Request) -> web.Response:
        return self._act(request, self._faults.clear)

    def _act(self, request: web.Request, action: Callable[[str], None]) -> web.Response:
        # What the clock has brought on goes to the publisher first.
        with self._batch() as simulator:
            name = request.match_info["name"]
            if name not in simulator.settings.feeds:
                known = ", ".join(simulator.settings.feeds) or "none"
                raise NotFoundError(f"no feed is called {name!r}: the config has {known}")
        action(name)
        return web.json_response({"faults": [asdict(fault) for fault in self._faults.of(name)]})


class AwayCalls(Calls):
    async def begin(self, request: web.Request) -> web.Response:
        fault = await read_body(request, AwayFault)

        def begin(outages: Outages, mic: str) -> None:
            outages.begin(mic, fault.outage(self._simulator.simulation.sequencer.time))

        return self._act(request, begin)

    async def show(self, request: web.Request) -> web.Response:
        return self._act(request, lambda outages, mic: None)

    async def recover(self, request: web.Request) -> web.Response:
        return self._act(request, Outages.recover)

    async def set_self_help(self, request: web.Request) -> web.Response:
        await read_body(request, EmptyBody)
        declared = request.method == "POST"
        return self._act(request, lambda outages, mic: outages.set_self_help(mic, declared))

    def _act(self, request: web.Request, action: Callable[[Outages, str], None]) -> web.Response:
        with self._batch() as simulator:
            away, mic = simulator.simulation.away, request.match_info["mic"]
            if mic not in away.latencies:
                known = ", ".join(away.latencies) or "none"
                raise NotFoundError(f"no Away Market is called {mic!r}: the config has {known}")
            action(away.outages, mic)
            return web.json_response(views.condition(away.outages.of(mic)))
