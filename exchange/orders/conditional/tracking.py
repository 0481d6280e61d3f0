"""Chicago's Rule 7.31(d)(4): the Tracking Order, which fills what is about to route away."""

from operator import attrgetter
from typing import Final

from exchange.book.market import Market
from exchange.book.order import TRACKING, Order, Placement
from exchange.causes import Cause, Reason
from exchange.orders.base import Aggressor, Modifier, OrderType, parked
from exchange.orders.references import protected_quotes
from exchange.prices import NO_PRICE, reaches
from exchange.terms import BUY, Phase

TRACKING_ORDERS: Final = "Tracking Orders"

_RULE: Final = "7.31(d)(4)"
AT_PBBO: Final = Cause(Reason.OK, _RULE, "it works at its own side of the PBBO")
WAITING: Final = Cause(Reason.OK, _RULE, "the PBBO is beyond its limit, locked or crossed")
INSTEAD_OF_ROUTING: Final = Cause(Reason.FILL, _RULE, "a Tracking Order, instead of routing")
ONLY_INSTEAD: Final = Cause(
    Reason.OK, _RULE, "a Tracking Order trades only with shares about to route, and all of them"
)
TOO_SMALL: Final = Cause(
    Reason.OK, _RULE, "the Tracking Order is too small for the shares to route"
)
UNDER_MINIMUM: Final = Cause(
    Reason.OK, _RULE, "the shares to route are under the Tracking Order's Minimum Trade Size"
)
NOT_OLDEST: Final = Cause(Reason.OK, _RULE, "an older Tracking Order took the shares to route")
SHORT_AT_BID: Final = Cause(
    Reason.OK, "7.16(f)(5)(E)", "a short Tracking Order does not trade at or under the NBB"
)


class Tracking(OrderType):
    def reach(self, order: Order, market: Market) -> int:
        return NO_PRICE

    def place(self, order: Order, market: Market) -> Placement:
        quote = market.protected(order.sign)
        if market.is_locked() or not reaches(order.sign, order.limit, quote):
            return parked(WAITING, TRACKING)
        return Placement(quote, NO_PRICE, TRACKING, AT_PBBO)

    def why_not(self, order: Order, aggressor: Aggressor, market: Market) -> Cause:
        """Never in the ordinary way: see `tracker_for`."""
        return ONLY_INSTEAD

    def condition(self, order: Order, market: Market) -> Cause:
        return ONLY_INSTEAD


def tracker_for(sign: int, shares: int, price: int, market: Market) -> Order | None:
    """The oldest Tracking Order to buy that can take all of `shares` at the away PBB."""
    able = (o for o in _at(sign, price, market) if _why_unable(o, shares, price, market) is None)
    return min(able, key=attrgetter("working_time"), default=None)


def passed_trackers(
    sign: int, shares: int, price: int, market: Market
) -> list[tuple[Order, Cause]]:
    """The others at that price, each with the reason."""
    chosen = tracker_for(sign, shares, price, market)
    return [
        (order, _why_unable(order, shares, price, market) or NOT_OLDEST)
        for order in _at(sign, price, market)
        if order is not chosen
    ]


def _at(sign: int, price: int, market: Market) -> list[Order]:
    if price != market.away[sign].protected or market.is_locked():
        return []
    trackers = market.book[sign].rosters.get(TRACKING_ORDERS, ())
    return [order for order in trackers if reaches(sign, order.limit, price)]


def _why_unable(order: Order, shares: int, price: int, market: Market) -> Cause | None:
    if market.restricts(order.terms.side) and price <= market.national(BUY):
        return SHORT_AT_BID
    if shares < order.modifiers.min_size:
        return UNDER_MINIMUM
    return TOO_SMALL if shares > order.resting else None


TRACKING_ORDER: Final = Tracking(
    name="tracking",
    title="a Tracking Order",
    rule=_RULE,
    modifiers=(Modifier.MIN_SIZE,),
    in_round_lots=True,
    sessions=(Phase.EARLY, Phase.CORE),
    entry_from=Phase.EARLY,
    passive=True,
    keeps_its_limit=True,
    priority=TRACKING,
    reference=protected_quotes,
    roster=TRACKING_ORDERS,
)
