"""Chicago's Article 17, Rule 5(c)(1): what an Institutional Broker cannot enter by BrokerPlex."""

from typing import Final

from exchange.causes import Cause, Reason
from exchange.orders.base import OrderType
from exchange.terms import NO_MODIFIERS, Terms

_BARRED: Final = ("inside_limit", "mpl", "tracking", "primary_peg", "market_peg")

NOT_BY_BROKERPLEX: Final = Cause(
    Reason.NOT_BY_BROKERPLEX, "Article 17, Rule 5(c)(1)", "BrokerPlex does not offer this"
)


def brokerplex_refusal(kind: OrderType, terms: Terms) -> Cause | None:
    modifiers = terms.modifiers or NO_MODIFIERS
    barred = (
        kind.name.startswith(_BARRED),
        kind.auction,
        kind.is_iso,
        modifiers.primary,
        modifiers.non_display_remove,
        modifiers.proactive,
        modifiers.self_trade,
        modifiers.min_size,
    )
    return NOT_BY_BROKERPLEX if any(barred) else None
