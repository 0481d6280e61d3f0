"""Venues, rule editions and securities, as data."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Final

from exchange.book.level import Level, PriceTimeLevel
from exchange.orders.base import OrderType
from exchange.orders.ioc import LIMIT_IOC, ROUTABLE_IOC
from exchange.orders.limit import LIMIT
from exchange.orders.market import MARKET
from exchange.orders.non_routable import NON_ROUTABLE
from exchange.prices import DOLLAR
from exchange.terms import Phase, Role, Sessions

PARTITION: Final = 1
"""The matching engine's SystemID, on the feeds and in deal ids."""


@dataclass(frozen=True)
class Security:
    symbol: str
    listing: str
    prev_close: int


@dataclass(frozen=True)
class Venue:
    name: str
    mic: str
    market_id: int
    order_types: Mapping[str, OrderType]
    size_caps: Mapping[Role, int]
    """The roles that may enter orders, and the most shares in one (Rule 7.32)."""
    listed_sessions: Sessions
    utp_sessions: Sessions
    allocation: Callable[[int], Level]
    """Makes the level that shares out trades at one price (Rule 7.37)."""

    def sessions(self, security: Security) -> Sessions:
        return self.listed_sessions if security.listing == self.mic else self.utp_sessions


@dataclass(frozen=True)
class Edition:
    smaller_lots: tuple[tuple[int, int], ...] = ()
    """(a close above this price, gets this round lot), highest first."""

    def round_lot(self, close: int) -> int:
        return next((lot for floor, lot in self.smaller_lots if close > floor), 100)


def _offer(*order_types: OrderType) -> dict[str, OrderType]:
    return {order_type.name: order_type for order_type in order_types}


NYSE: Final = Venue(
    name="nyse",
    mic="XNYS",
    market_id=1,
    order_types=_offer(LIMIT, LIMIT_IOC, ROUTABLE_IOC, NON_ROUTABLE, MARKET),
    size_caps={
        Role.MEMBER: 5_000_000,
        Role.DMM: 5_000_000,
        Role.RETAIL: 5_000_000,
        Role.FLOOR_BROKER: 25_000_000,
    },
    listed_sessions=(Phase.CORE, Phase.CORE),
    utp_sessions=(Phase.EARLY, Phase.CORE),
    allocation=PriceTimeLevel,
)

CHICAGO: Final = Venue(
    name="chicago",
    mic="XCHI",
    market_id=11,
    order_types=_offer(LIMIT, LIMIT_IOC, ROUTABLE_IOC, NON_ROUTABLE, MARKET),
    size_caps={Role.MEMBER: 5_000_000, Role.INSTITUTIONAL_BROKER: 5_000_000},
    listed_sessions=(Phase.EARLY, Phase.LATE),
    utp_sessions=(Phase.EARLY, Phase.LATE),
    allocation=PriceTimeLevel,
)

VENUES: Final = {venue.name: venue for venue in (NYSE, CHICAGO)}

EDITIONS: Final = {
    "2019": Edition(),
    "current": Edition(((10_000 * DOLLAR, 1), (1_000 * DOLLAR, 10), (250 * DOLLAR, 40))),
}
