"""Rule 7.44: the Retail Order, of Type 1. Its terms on NYSE are assumed."""

from typing import Final

from exchange.book.market import Market
from exchange.book.order import Order
from exchange.causes import Cause, Reason
from exchange.orders.base import CORE_ONLY
from exchange.orders.ioc import ImmediateOrCancel
from exchange.prices import NO_PRICE
from exchange.terms import Role

LOCKED: Final = Cause(Reason.NO_PBBO, "7.44", "the PBBO is locked or crossed")


class Retail(ImmediateOrCancel):
    """Takes RPIs and all other interest that improves on the PBBO, and nothing else."""

    def refusal(self, order: Order, market: Market) -> Cause | None:
        return LOCKED if market.is_locked() else super().refusal(order, market)

    def reach(self, order: Order, market: Market) -> int:
        return order.limit if market.protected(-order.sign) else NO_PRICE

    def stops_short_of(self, order: Order, market: Market) -> int:
        return market.protected(-order.sign)


RETAIL: Final = Retail(
    name="retail",
    title="a Retail Order",
    rule="7.44",
    roles=frozenset({Role.RETAIL}),
    listed_only=True,
    sessions=CORE_ONLY,
    immediate=True,
    is_retail=True,
    why_short=Cause(Reason.OK, "7.44", "a Retail Order takes only what improves on the PBBO"),
)
