"""What becomes of a core that raised an exception part way through a command."""

from typing import Final

from msgspec.structs import replace

from exchange.causes import Cause, Reason
from exchange.commands import BeginPhase, Command, ReachMark
from exchange.core import Core
from exchange.events import (
    AuctionBusted,
    Busted,
    Corrected,
    Event,
    Failed,
    Filled,
    HaltChanged,
    PhaseChanged,
    ShortSaleChanged,
    Traded,
)
from exchange.prices import NO_PRICE
from exchange.terms import Halt, Phase

ENGINE_FAULT: Final = Cause(Reason.RISK_MITIGATION, "", "the symbol's engine has failed")
_STANDING: Final = (AuctionBusted, Busted, Corrected)
"""These are whole as soon as they are made, so they stand and are told."""


def fail(core: Core, command: Command, time: int) -> list[Event]:
    """Its book cannot be trusted, so it begins again: halted, and empty, as on Pillar.

    No one hears of what the command had done to orders. The day's earlier trades, its prices and
    its states carry over.
    """
    symbol, ledger = command.symbol, core.ledger
    standing = [event for event in ledger.events if isinstance(event, _STANDING)]
    _undo(core)
    market, day, route_id = core.market.save(), core.day.save(), core.router.last_route_id
    kept = replace(ledger.save(), at_listing={}, references={})
    core.assemble()
    core.market.load(replace(market, time=time, lower_band=NO_PRICE, upper_band=NO_PRICE))
    core.market.limit_state, core.router.last_route_id = 0, route_id
    core.ledger.load(kept, {})
    core.day.load(replace(day, halts=[*{*day.halts, Halt.FAULT} - {Halt.PAUSE}]))
    events: list[Event] = [Failed(symbol, ENGINE_FAULT), HaltChanged(symbol, Halt.FAULT)]
    events += [core.quote(), *standing]
    # The clock does not wait.
    if isinstance(command, ReachMark):
        core.market.mark = command.mark
    elif isinstance(command, BeginPhase):
        core.market.set_phase(core.day.own_phase(command.phase))
        events.append(PhaseChanged(symbol, core.market.phase))
        if command.phase is Phase.OVERNIGHT:
            core.begin_day()
    core.admission.begin_phase()
    return events


def _undo(core: Core) -> None:
    """Its trades, and what they had brought about."""
    market = core.market
    for event in core.ledger.events:
        if isinstance(event, Filled) and (unheard := core.trades.pop(event.trade_id, None)):
            del market.sales[unheard.sales_before :]
        elif isinstance(event, Traded) and event.auction and market.official_open == event.price:
            market.official_open = NO_PRICE
        elif isinstance(event, ShortSaleChanged):
            market.short_sale = core.short_sales.before
