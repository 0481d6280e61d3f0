"""When forcing a state makes no sense."""

from exchange.book.market import Market
from exchange.commands import Command, HaltSymbol, ResumeSymbol, SetReference
from exchange.terms import BUY, Halt


def state_objection(command: Command, halts: set[Halt], market: Market) -> str:
    symbol = market.symbol
    match command:
        case HaltSymbol() if command.halt in halts:
            return f"{symbol} is {'paused' if command.halt is Halt.PAUSE else 'halted'} already"
        case HaltSymbol(halt=Halt.PAUSE) | SetReference() if not market.bands[BUY]:
            return f"{symbol} has no Price Bands now: it must have a tier, and be trading in Core"
        case ResumeSymbol() if not halts:
            return f"{symbol} is not halted or paused"
        case ResumeSymbol() if command.halt not in halts:
            return f"{symbol} is under a market-wide halt, which ends by the clock"
    return ""


def resumption(market: Market) -> ResumeSymbol:
    """Ends the symbol's own halt or pause, whichever it is in."""
    own = market.halt if market.halt in (Halt.PAUSE, Halt.FAULT) else None
    return ResumeSymbol(market.symbol, own or Halt.REGULATORY)
