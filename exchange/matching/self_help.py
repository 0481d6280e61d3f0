"""Regulation NMS Rule 611(b)(1): the quotes of an Away Market that is failing are passed over."""

from typing import Final

from exchange.book.market import Market
from exchange.book.order import Order
from exchange.causes import Cause, Reason
from exchange.commands import AwayCondition
from exchange.events import Event, SelfHelpChanged
from exchange.modifiers.primary import why_at_listing
from exchange.terms import BUY, SELL

DECLARED: Final = Cause(Reason.OK, "611(b)(1)", "its quotes are not protected, and get no routes")
REVOKED: Final = Cause(Reason.OK, "611(b)(1)", "its quotes count again")
NO_LISTING_MARKET: Final = Cause(
    Reason.CANCELLED_BY_EXCHANGE, "7.37", "it is for the listing market, which is under self-help"
)


def take_condition(condition: AwayCondition, market: Market, events: list[Event]) -> None:
    mic, declared = condition.mic, condition.self_help
    if declared != (mic in market.away[BUY].bypassed):
        market.away[BUY].bypass(mic, declared)
        market.away[SELL].bypass(mic, declared)
        market.stirred = True
        cause = DECLARED if declared else REVOKED
        events.append(SelfHelpChanged(market.symbol, mic, declared, cause))


def is_stranded(order: Order, market: Market) -> bool:
    """Its returned shares could only go back to a listing market that takes none."""
    if market.security.listing not in market.away[BUY].bypassed:
        return False
    return order.kind.auction is not None or why_at_listing(order, market.mark) is not None
