"""One sentence of an order's story, and the market in which it was true."""

from dataclasses import dataclass
from enum import StrEnum
from typing import NamedTuple

from exchange.book.market import Market
from exchange.states.condition import trading_state
from exchange.terms import BUY, SELL


class Kind(StrEnum):
    ACCEPTED = "accepted"
    REJECTED = "rejected"
    HELD = "held"
    HALT = "halt"
    ACTIVATED = "activated"
    PRICED = "priced"
    REPRICED = "repriced"
    RANKED = "ranked"
    REPLENISHED = "replenished"
    ROUTED = "routed"
    RETURNED = "returned"
    FILLED = "filled"
    AMENDED = "amended"
    PASSED_OVER = "passed_over"
    UNMATCHED = "unmatched"
    REPLACED = "replaced"
    PENDING = "pending"
    REFUSED = "refused"
    REDUCED = "reduced"
    CANCELLED = "cancelled"
    GAP = "gap"
    NOW = "now"


class Scene(NamedTuple):
    bid: int
    bid_size: int
    ask: int
    ask_size: int
    protected_bid: int
    protected_ask: int
    lower_band: int
    upper_band: int
    state: str
    short_sale: bool


def scene_of(market: Market) -> Scene:
    bid, ask = market.book[BUY].display, market.book[SELL].display
    return Scene(
        bid.price,
        bid.size,
        ask.price,
        ask.size,
        market.protected(BUY),
        market.protected(SELL),
        market.bands[SELL],
        market.bands[BUY],
        trading_state(market),
        bool(market.short_sale),
    )


@dataclass(slots=True)
class Remark:
    kind: Kind
    what: str
    rule: str = ""
    scene: Scene | None = None
    time: int = 0
