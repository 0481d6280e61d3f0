"""The control API's routes. A call returns after the reports that it caused are written."""

from typing import Final

from aiohttp import web
from aiohttp.typedefs import Handler

from pillarsim.console.routes import add_console
from pillarsim.control import views
from pillarsim.control.access import Access
from pillarsim.control.bodies import ClockBody, QuoteBody, ResetBody, SaleBody
from pillarsim.control.calls import market_faults, session_faults, sessions
from pillarsim.control.calls.batch import MAX_BODY_BYTES, Calls, NotFoundError, read_body
from pillarsim.control.calls.states import StateCalls
from pillarsim.control.calls.trades import TradeCalls
from pillarsim.errors import ConflictError, UserError
from pillarsim.market.calendar import parse_moment
from pillarsim.metrics.route import add_metrics
from pillarsim.service.simulator import Simulator

_STATUSES: Final = {NotFoundError: 404, ConflictError: 409}
_ERROR_HEADERS: Final = ("Allow", "WWW-Authenticate")


def control_app(simulator: Simulator, access: Access) -> web.Application:
    api, states, trades = Api(simulator), StateCalls(simulator), TradeCalls(simulator)
    app = web.Application(
        middlewares=[_errors_as_json, access.check], client_max_size=MAX_BODY_BYTES
    )
    app.add_routes(
        [
            web.get("/health", api.health),
            web.post("/reset", api.reset),
            web.get("/clock", api.clock),
            web.post("/clock", api.move_clock),
            web.get("/feeds", api.feeds),
            web.put("/away/{mic}/{symbol}", api.quote_away),
            web.get("/symbols", api.symbols),
            web.get("/symbols/{symbol}", api.symbol),
            web.post("/symbols/{symbol}/last-sale", api.last_sale),
            web.post("/symbols/{symbol}/halt", states.halt),
            web.post("/symbols/{symbol}/pause", states.pause),
            web.post("/symbols/{symbol}/resume", states.resume),
            web.put("/symbols/{symbol}/bands", states.set_bands),
            web.put("/symbols/{symbol}/ssr", states.set_short_sale),
            web.post("/market/circuit-breaker", states.trip_breaker),
            web.post("/executions/{exec_id}/bust", trades.bust),
            web.post("/executions/{exec_id}/correct", trades.correct),
            web.post("/executions/{exec_id}/review", trades.review),
            *sessions.routes(simulator),
            *session_faults.routes(simulator),
            *market_faults.routes(simulator),
        ]
    )
    add_metrics(app, simulator)
    add_console(app, simulator)
    return app


class Api(Calls):
    async def health(self, request: web.Request) -> web.Response:
        view = views.health(self._simulator)
        return web.json_response(view, status=503 if "error" in view else 200)

    async def reset(self, request: web.Request) -> web.Response:
        body, simulator = await read_body(request, ResetBody), self._simulator
        start = simulator.settings.file.clock.start if body.start is None else body.start
        simulator.reset(parse_moment(start))
        if simulator.settings.feeds:
            await simulator.publishing.caught_up()
        return web.json_response(views.clock(simulator))

    async def clock(self, request: web.Request) -> web.Response:
        with self._batch() as simulator:
            return web.json_response(views.clock(simulator))

    async def move_clock(self, request: web.Request) -> web.Response:
        body = await read_body(request, ClockBody)
        with self._batch(clock_changed=True) as simulator:
            simulator.clock.jump(
                body.destination(simulator.simulation.sequencer.time), simulator.real
            )
            if body.speed is not None:
                simulator.clock.set_speed(body.speed, simulator.real)
            return web.json_response(views.clock(simulator))

    async def feeds(self, request: web.Request) -> web.Response:
        return web.json_response(views.feeds(self._simulator))

    async def quote_away(self, request: web.Request) -> web.Response:
        body, mic = await read_body(request, QuoteBody), request.match_info["mic"]
        with self._batch() as simulator:
            away = simulator.simulation.away
            if mic not in away.latencies:
                known = ", ".join(away.latencies) or "none"
                raise NotFoundError(f"no Away Market is called {mic!r}: the config has {known}")
            quote = body.quote(mic, self._core(request).market)
            away.pin(mic, quote.symbol)
            away.quote(quote)
            return web.json_response(views.away_quote(away.quotes[mic, quote.symbol]))

    async def symbols(self, request: web.Request) -> web.Response:
        with self._batch() as simulator:
            cores = simulator.simulation.sequencer.cores.values()
            return web.json_response({"symbols": [views.summary(core) for core in cores]})

    async def symbol(self, request: web.Request) -> web.Response:
        with self._batch() as simulator:
            return web.json_response(views.symbol(self._core(request), simulator))

    async def last_sale(self, request: web.Request) -> web.Response:
        body = await read_body(request, SaleBody)
        with self._batch() as simulator:
            core = self._core(request)
            simulator.simulation.sequencer.submit(body.trade(core.market))
            return web.json_response(views.summary(core))


@web.middleware
async def _errors_as_json(request: web.Request, handler: Handler) -> web.StreamResponse:
    try:
        return await handler(request)
    except UserError as error:
        status = _STATUSES.get(type(error), 400)
        return web.json_response({"error": str(error)}, status=status)
    except web.HTTPError as error:
        text = f"{request.method} {request.path}: {error.reason}"
        headers = {name: error.headers[name] for name in _ERROR_HEADERS if name in error.headers}
        return web.json_response({"error": text}, status=error.status, headers=headers)
