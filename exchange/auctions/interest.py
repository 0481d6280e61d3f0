"""Which orders take part in an auction, at what price, and in what rank at that price."""

from collections.abc import Iterator
from typing import NamedTuple

from exchange.auctions.rank import Rank
from exchange.book.market import Market
from exchange.book.order import UNDISPLAYED, Order
from exchange.prices import NO_PRICE, one_tick_ahead
from exchange.terms import BUY, Auction, Role


class Interest(NamedTuple):
    order: Order
    shares: int
    limit: int
    """None for an order that takes any price."""
    rank: Rank

    def trades_at(self, price: int) -> bool:
        return not self.limit or self.order.sign * (self.limit - price) >= 0


def gather(orders: list[Order], auction: Auction, market: Market) -> list[Interest]:
    """Oldest first. Shares at an Away Market stay out."""
    orders = [order for order in orders if not why_out(order, auction, market)]
    orders.sort(key=lambda order: order.working_time or order.priced_at)
    return [interest for order in orders for interest in _interest(order, market)]


def why_out(order: Order, auction: Auction, market: Market) -> str:
    """Empty for one that takes part."""
    kind, closing = order.kind, auction is Auction.CLOSING
    if order.ending is not None or order.leaves == order.routed or kind.immediate:
        return "it has no shares here to trade"
    if kind.auction is not None:
        return "" if (kind.auction is Auction.CLOSING) == closing else "it is for another auction"
    if closing and order.role is Role.DMM and not market.edition.dmm_orders_join_the_close:
        return "a DMM's orders stay out of the close"
    if kind.priority >= UNDISPLAYED:
        return "undisplayed order types stay out"
    is_unpriced_peg = kind.reference is not None and kind.has_limit and not order.working
    return "a peg has a price only while it rests" if is_unpriced_peg else ""


def _interest(order: Order, market: Market) -> Iterator[Interest]:
    """The Price Bands do not hold in an auction, but a Short Sale Period does."""
    kind, shares = order.kind, order.leaves - order.routed
    is_peg = kind.reference is not None and kind.has_limit
    limit = order.working if is_peg else order.modifiers.auction_price or order.terms.limit
    rank = kind.auction_rank if limit else Rank.MARKET
    if market.restricts(order.terms.side):
        floor = market.permitted_price() or one_tick_ahead(
            BUY, market.last_sale or market.prev_close
        )
        if not limit:
            rank = Rank.DISPLAYED
        limit = max(limit, floor)
    shown = min(shares, order.modifiers.display_size or shares)
    if order.entries and order.entries[-1].is_reserve:
        shown = order.resting - order.entries[-1].shares
    yielding = order.modifiers.yielding
    yield Interest(order, shown, limit or NO_PRICE, Rank.YIELDING_DISPLAYED if yielding else rank)
    if shown < shares:
        hidden = Rank.YIELDING_RESERVE if yielding else Rank.RESERVE
        yield Interest(order, shares - shown, limit, hidden)
