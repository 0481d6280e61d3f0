"""The calls that force a market state: halts, pauses, bands, short sale periods, breakers."""

from collections.abc import Callable

from aiohttp import web

from exchange.book.market import Market
from exchange.commands import Command, HaltSymbol, SetReference, SetShortSale
from exchange.states.objections import resumption
from exchange.terms import Halt
from pillarsim.control import views
from pillarsim.control.bodies import BandsBody, BreakerBody, EmptyBody, ShortSaleBody
from pillarsim.control.calls.batch import Calls, read_body


class StateCalls(Calls):
    async def halt(self, request: web.Request) -> web.Response:
        await read_body(request, EmptyBody)
        return self._force(request, lambda market: HaltSymbol(market.symbol, Halt.REGULATORY))

    async def pause(self, request: web.Request) -> web.Response:
        await read_body(request, EmptyBody)
        return self._force(request, lambda market: HaltSymbol(market.symbol, Halt.PAUSE))

    async def resume(self, request: web.Request) -> web.Response:
        await read_body(request, EmptyBody)
        return self._force(request, resumption)

    async def set_bands(self, request: web.Request) -> web.Response:
        body = await read_body(request, BandsBody)
        return self._force(request, lambda market: SetReference(market.symbol, body.price(market)))

    async def set_short_sale(self, request: web.Request) -> web.Response:
        body = await read_body(request, ShortSaleBody)
        return self._force(request, lambda market: SetShortSale(market.symbol, body.active))

    async def trip_breaker(self, request: web.Request) -> web.Response:
        body = await read_body(request, BreakerBody)
        with self._batch() as simulator:
            simulator.simulation.breakers.trip(body.level)
            return web.json_response({"level": body.level})

    def _force(self, request: web.Request, command: Callable[[Market], Command]) -> web.Response:
        with self._batch() as simulator:
            core = self._core(request)
            simulator.simulation.sequencer.force(command(core.market))
            return web.json_response(views.summary(core))
