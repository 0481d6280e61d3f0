"""A whole core, to its record and back. Loading applies no rule, so nothing can move."""

from exchange.core import Core
from exchange.recovery.orders import load_orders, save_order
from exchange.recovery.records import SavedCore
from exchange.terms import BUY, SELL
from exchange.trades.register import latest_part


def save_core(core: Core, kept: int | None = None) -> SavedCore:
    """The record shares parts with the core, so encode it before the next command.

    With `kept` it has only that many of the latest trades. A core that is loaded from it cannot
    bust an older one, and may move the bands otherwise.
    """
    market, ledger = core.market.save(), core.ledger.save()
    if kept is not None:
        ledger.trades, market.sales = latest_part(ledger.trades, market.sales, kept)
    return SavedCore(
        market,
        core.luld.save(kept),
        core.day.save(),
        ledger,
        core.settler.save(),
        [save_order(order) for order in core.ledger.open.values()],
        core.market.book[BUY].save(),
        core.market.book[SELL].save(),
        core.router.save(),
        core.router.last_route_id,
    )


def load_core(core: Core, saved: SavedCore) -> None:
    """Into a core that has had no command."""
    market, orders = core.market, load_orders(saved.orders, core.venue.order_types)
    for route in saved.routes:
        core.router.load(route, orders[route.order_id])
    core.router.last_route_id = saved.last_route_id
    market.load(saved.market)
    market.book[BUY].load(saved.bids, orders)
    market.book[SELL].load(saved.offers, orders)
    core.luld.load(saved.luld)
    core.day.load(saved.day)
    core.ledger.load(saved.ledger, orders)
    core.settler.load(saved.settler, orders)
    core.admission.begin_phase()
