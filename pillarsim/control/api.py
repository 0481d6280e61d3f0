"""The control API's routes. A call returns after the reports that it caused are written."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Final, TypeVar

import msgspec
from aiohttp import web
from aiohttp.typedefs import Handler

from exchange.core import Core
from pillarsim.control import views
from pillarsim.control.bodies import ClockBody, QuoteBody, ResetBody, SaleBody
from pillarsim.errors import UserError
from pillarsim.market.calendar import parse_moment
from pillarsim.service.simulator import Simulator
from pillarsim.validation import convert

MAX_BODY_BYTES: Final = 2**20

T = TypeVar("T")


class NotFoundError(UserError):
    pass


def control_app(simulator: Simulator) -> web.Application:
    api = Api(simulator)
    app = web.Application(
        middlewares=[_errors_as_json, _same_origin], client_max_size=MAX_BODY_BYTES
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
        ]
    )
    return app


class Api:
    def __init__(self, simulator: Simulator) -> None:
        self._simulator = simulator

    async def health(self, request: web.Request) -> web.Response:
        view = views.health(self._simulator)
        return web.json_response(view, status=503 if "error" in view else 200)

    async def reset(self, request: web.Request) -> web.Response:
        body, simulator = await _body(request, ResetBody), self._simulator
        start = simulator.settings.file.clock.start if body.start is None else body.start
        simulator.reset(parse_moment(start))
        if simulator.settings.feeds:
            await simulator.publishing.caught_up()
        return web.json_response(views.clock(simulator))

    async def clock(self, request: web.Request) -> web.Response:
        with self._batch() as simulator:
            return web.json_response(views.clock(simulator))

    async def move_clock(self, request: web.Request) -> web.Response:
        body = await _body(request, ClockBody)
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
        body, mic = await _body(request, QuoteBody), request.match_info["mic"]
        with self._batch() as simulator:
            away = simulator.simulation.away
            if mic not in away.latencies:
                known = ", ".join(away.latencies) or "none"
                raise NotFoundError(f"no Away Market is called {mic!r}: the config has {known}")
            quote = body.quote(mic, self._core(request).market)
            away.pinned.add((mic, quote.symbol))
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
        body = await _body(request, SaleBody)
        with self._batch() as simulator:
            core = self._core(request)
            simulator.simulation.sequencer.submit(body.trade(core.market))
            return web.json_response(views.summary(core))

    @contextmanager
    def _batch(self, clock_changed: bool = False) -> Iterator[Simulator]:
        self._simulator.begin()
        try:
            yield self._simulator
        finally:
            self._simulator.commit(clock_changed=clock_changed)
        if self._simulator.failure is not None:
            raise web.HTTPServiceUnavailable(reason="the journal cannot be written")

    def _core(self, request: web.Request) -> Core:
        symbol = request.match_info["symbol"]
        core = self._simulator.simulation.sequencer.cores.get(symbol)
        if core is None:
            raise NotFoundError(f"no symbol is called {symbol!r}: GET /symbols lists them")
        return core


async def _body(request: web.Request, model: type[T]) -> T:
    try:
        data = msgspec.json.decode((await request.read()).strip() or b"{}")
    except (msgspec.DecodeError, UnicodeError, RecursionError, web.RequestPayloadError) as error:
        raise UserError(f"the body is not JSON: {error}") from None
    if not isinstance(data, dict):
        raise UserError("the body must be a JSON object")
    return convert(data, model)


@web.middleware
async def _same_origin(request: web.Request, handler: Handler) -> web.StreamResponse:
    """A browser lets any page post to localhost, but it names the page's origin."""
    origin = request.headers.get("Origin")
    if origin is not None and origin.partition("://")[2] != request.host:
        raise web.HTTPForbidden(reason="a web page of another origin may not call this API")
    return await handler(request)


@web.middleware
async def _errors_as_json(request: web.Request, handler: Handler) -> web.StreamResponse:
    try:
        return await handler(request)
    except UserError as error:
        status = 404 if isinstance(error, NotFoundError) else 400
        return web.json_response({"error": str(error)}, status=status)
    except web.HTTPError as error:
        text = f"{request.method} {request.path}: {error.reason}"
        return web.json_response({"error": text}, status=error.status)
