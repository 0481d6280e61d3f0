"""The calls that show the symbols, and the one that reports a trade elsewhere."""

from pillarsim.client.replies import Summary, Symbol, Symbols
from pillarsim.control import views
from pillarsim.control.bodies import SaleBody
from pillarsim.control.calls.batch import Calls


class SymbolCalls(Calls):
    async def symbols(self) -> Symbols:
        with self._batch() as simulator:
            cores = simulator.simulation.sequencer.cores.values()
            return Symbols([views.summary(core) for core in cores])

    async def symbol(self, symbol: str) -> Symbol:
        with self._batch() as simulator:
            return views.symbol(self._core(symbol), simulator)

    async def last_sale(self, symbol: str, body: SaleBody) -> Summary:
        with self._batch() as simulator:
            core = self._core(symbol)
            simulator.simulation.sequencer.submit(body.trade(core.market))
            return views.summary(core)
