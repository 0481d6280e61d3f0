"""A symbol's state in one word."""

from typing import Final

from exchange.book.market import Market
from exchange.terms import Halt, Phase

_BY_PHASE: Final = {Phase.OVERNIGHT: "closed", Phase.PRE_OPEN: "pre_open", Phase.CLOSED: "closed"}


def trading_state(market: Market) -> str:
    state = _BY_PHASE.get(market.phase, "limit_state" if market.limit_state else "trading")
    if market.halt is None or state == "closed":
        return state
    return "paused" if market.halt is Halt.PAUSE else "halted"
