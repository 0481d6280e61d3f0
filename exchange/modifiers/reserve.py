"""Rule 7.31(d)(1): replenishing a Reserve Order, once the aggressor has finished. Assumed."""

from exchange.book.market import Market
from exchange.book.order import Order
from exchange.events import Replenished
from exchange.matching.ledger import Ledger
from exchange.matching.routing import Router
from exchange.orders.displayed.pricing import STEPPED_BACK, behind
from exchange.prices import reaches


def replenish(order: Order, market: Market, ledger: Ledger, router: Router) -> None:
    """When less than a round lot shows. An odd leftover keeps its place as a slice of its own."""
    if not _is_due(order, market):
        return
    sign, placing = order.sign, ledger.placing
    # (D): a routable one is evaluated for routing each time. Any other must not lock anew.
    if order.kind.routable:
        router.route_resting(order, order.entries[-1].shares)
        if not _is_due(order, market):
            return
    elif reaches(sign, order.display, away := market.away[-sign].protected):
        ledger.move([(order, behind(sign, away, STEPPED_BACK))])
        if not order.resting:
            return
    if len(order.entries) == 3:
        placing.hide_slice(order.entries[1])
    shares = min(order.modifiers.display_size, order.entries[-1].shares)
    slice_id = ledger.new_order_id()
    placing.show_slice(order, shares, slice_id)
    ledger.events.append(Replenished(order.owner, order.cl_ord_id, shares, slice_id))


def _is_due(order: Order, market: Market) -> bool:
    if not (order.entries and order.entries[-1].is_reserve):
        return False
    return order.resting - order.entries[-1].shares < market.round_lot
