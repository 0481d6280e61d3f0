"""A request to review a trade under Rule 7.10, which ends in a bust if it is clearly erroneous."""

from exchange.commands import BustTrade
from exchange.trades.review import Finding, review, review_objection
from pillarsim.errors import ConflictError
from pillarsim.market.sequencer import Sequencer


def review_trade(sequencer: Sequencer, symbol: str, trade_id: int, securities: int) -> Finding:
    core, bust = sequencer.cores[symbol], BustTrade(symbol, trade_id)
    objection = core.objection(bust) or review_objection(
        core.trades[trade_id], sequencer.time, core.market
    )
    if objection:
        raise ConflictError(objection)
    finding = review(core.trades[trade_id], securities, core.market)
    if finding.erroneous:
        sequencer.submit(bust)
    return finding
