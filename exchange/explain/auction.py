"""Why an auction gave an order nothing, or not all that it wanted."""

from typing import NamedTuple

from exchange.auctions.interest import Interest, why_out
from exchange.book.market import Market
from exchange.book.order import Order
from exchange.causes import Cause
from exchange.explain.words import capital, counted
from exchange.prices import format_price
from exchange.terms import Auction


class Outcome(NamedTuple):
    auction: Auction
    cause: Cause
    price: int
    unclamped: int
    """The price that it would have had without its collars."""
    fills: dict[Order, int]


def why_unfilled(order: Order, outcome: Outcome, interests: list[Interest], market: Market) -> str:
    """Empty if there is nothing to tell."""
    name, fills, got = outcome.cause.text, outcome.fills, outcome.fills.get(order, 0)
    own = [interest for interest in interests if interest.order is order]
    at = f"at {format_price(outcome.price)}"
    if is_collared := outcome.unclamped != outcome.price:
        at += f" (its collar kept it from {format_price(outcome.unclamped)})"
    if not own:
        why = why_out(order, outcome.auction, market)
        return f"It took no part in {name}: {why}." if fills and order.leaves > order.routed else ""
    if not fills:
        return f"It was in {name}, but no shares paired {at if is_collared else 'there'}."
    if not own[0].trades_at(outcome.price):
        limit = format_price(own[0].limit)
        is_held = market.restricts(order.terms.side) and own[0].limit == market.permitted_price()
        whose = f"a short sale's Permitted Price of {limit}" if is_held else f"its {limit}"
        return f"{capital(name)} traded {at}, beyond {whose}."
    if got == (wanted := sum(interest.shares for interest in own)):
        return ""
    side = [shares for other, shares in fills.items() if other.sign == order.sign]
    paired = f"{capital(name)} paired {counted(sum(side))} {at}"
    if got == sum(side):
        return f"{paired}, all of them its own: the other side had no more for its {wanted:,}."
    if got:
        return f"{paired}, and by rank and turn it gets {got:,} of its {wanted:,}."
    return (
        f"{paired}, and they went to {counted(len(side), 'order')} ahead of it in rank or in turn."
    )
