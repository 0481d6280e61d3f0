"""The calls about a trade that has happened: bust it, correct it, review it."""

from aiohttp import web

from exchange.commands import BustTrade, CorrectTrade
from exchange.prices import format_price
from gateway.reports.executions import Deal
from gateway.wire.fields import is_count
from pillarsim.control.bodies import CorrectionBody, EmptyBody, ReviewBody
from pillarsim.control.calls.batch import Calls, NotFoundError, read_body
from pillarsim.market.reviews import review_trade
from pillarsim.validation import read_price


class TradeCalls(Calls):
    async def bust(self, request: web.Request) -> web.Response:
        await read_body(request, EmptyBody)
        with self._batch() as simulator:
            simulator.simulation.sequencer.force(BustTrade(*self._deal(request)))
            return web.json_response({"busted": True})

    async def correct(self, request: web.Request) -> web.Response:
        body = await read_body(request, CorrectionBody)
        with self._batch() as simulator:
            deal, sequencer = self._deal(request), simulator.simulation.sequencer
            trade = sequencer.cores[deal.symbol].trades[deal.trade_id]
            price = trade.price if body.price is None else read_price("price", body.price)
            shares = body.size or trade.shares
            sequencer.force(CorrectTrade(*deal, shares, price))
            return web.json_response({"price": format_price(price), "size": shares})

    async def review(self, request: web.Request) -> web.Response:
        body = await read_body(request, ReviewBody)
        with self._batch() as simulator:
            sequencer = simulator.simulation.sequencer
            busted, reference, percent = review_trade(
                sequencer, *self._deal(request), body.securities
            )
            reply = {"busted": busted, "reference": format_price(reference), "percent": percent}
            return web.json_response(reply)

    def _deal(self, request: web.Request) -> Deal:
        exec_id = request.match_info["exec_id"]
        simulator = self._simulator
        deal = simulator.gateway.executions.deal(int(exec_id)) if is_count(exec_id) else None
        if (
            deal is None
            or deal.trade_id not in simulator.simulation.sequencer.cores[deal.symbol].trades
        ):
            raise NotFoundError(f"{exec_id!r} is not the ExecID (17) of one of today's fills")
        return deal
