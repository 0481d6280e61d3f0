"""Whether an order's modifiers go with its type, its sender, the venue and each other."""

from collections.abc import Iterator
from typing import Final

from exchange.book.market import Market
from exchange.causes import Cause, Reason
from exchange.orders.base import Modifier, OrderType
from exchange.terms import CancelInstead, Modifiers, Primary, Role, SelfTrade, Settlement
from exchange.venues import Venue

_GROUNDS: Final = {
    Modifier.RESERVE: (Reason.INVALID_MAX_FLOOR, "7.31(d)(1)"),
    Modifier.MIN_SIZE: (Reason.INVALID_MIN_QTY, "7.31(i)(3)"),
    Modifier.YIELDING: (Reason.INVALID_INTEREST_TYPE, "7.31(i)(5)"),
    Modifier.NON_DISPLAY_REMOVE: (Reason.INVALID_PROACTIVE, "7.31(e)(2)"),
    Modifier.PROACTIVE: (Reason.INVALID_PROACTIVE, "7.31(i)(1)"),
    Modifier.OFFSET: (Reason.INVALID_OFFSET, "7.31(h)"),
    Modifier.PRIMARY_ONLY: (Reason.INVALID_ROUTING, "7.31(f)(1)"),
    Modifier.PRIMARY_BY_TIME: (Reason.INVALID_ROUTING, "7.31(f)"),
    Modifier.CANCEL_AT_BAND: (Reason.INVALID_CANCEL_INSTEAD, "7.11(a)(5)"),
    Modifier.CANCEL_INSTEAD: (Reason.INVALID_CANCEL_INSTEAD, "7.31"),
    Modifier.AUCTION_PRICE: (Reason.INVALID_AUCTION_PRICE, "7.31(c)"),
    Modifier.CASH: (Reason.INVALID_SETTLEMENT, "7.8A"),
    Modifier.NEXT_DAY: (Reason.INVALID_SETTLEMENT, "7.8A"),
    Modifier.STP_BOTH_OR_DECREMENT: (Reason.INVALID_SELF_TRADE, "7.31(i)(2)"),
}
_ROUTE_ONWARD: Final = ("XNYS", "ARCX", "XASE")


def modifier_refusal(
    modifiers: Modifiers, kind: OrderType, role: Role, venue: Venue, market: Market
) -> Cause | None:
    later = market.edition.later_features
    offered = venue.modifiers - venue.lacks(market.edition)
    used = list(_used(modifiers))
    for modifier in used:
        if modifier not in offered:
            return _refuse(modifier, f"{venue.name} does not offer {modifier} in this edition")
    used = [modifier for modifier in used if modifier is not Modifier.STP_BOTH_OR_DECREMENT]
    for modifier in used:
        if modifier not in kind.modifiers + (kind.later_modifiers if later else ()):
            return _refuse(modifier, f"{kind.title} cannot have {modifier}", kind.modifier_rule)
    if modifiers.yielding and role is not Role.FLOOR_BROKER:
        return Cause(Reason.NO_PERMISSION, "7.31(i)(5)", "only a Floor broker's order may yield")
    if modifiers.yielding and set(used) - {
        Modifier.YIELDING,
        Modifier.RESERVE,
        Modifier.AUCTION_PRICE,
    }:
        text = "a Yielding Order takes no other modifier but STP"
        return _refuse(Modifier.YIELDING, text, "7.31(i)(5)(C)")
    if kind.is_cross and modifiers.self_trade is not None:
        return Cause(Reason.INVALID_SELF_TRADE, kind.rule, "a cross cannot have STP")
    price = modifiers.auction_price
    if price % kind.tick(price) or price > market.highest_price:
        return _refuse(Modifier.AUCTION_PRICE, "the auction price is not a valid price", "7.6")
    if Modifier.PRIMARY_ONLY in used and len(used) > 1:
        return _refuse(Modifier.PRIMARY_ONLY, "the listing market is sent no other instruction")
    if modifiers.primary is Primary.ONLY_ROUTABLE and market.security.listing not in _ROUTE_ONWARD:
        text = "only NYSE, NYSE Arca and NYSE American route a Primary Only Order on"
        return _refuse(Modifier.PRIMARY_ONLY, text, "7.31(f)(1)(B)")
    return None


def size_refusal(modifiers: Modifiers, quantity: int, market: Market) -> Cause | None:
    lot, any_lot = market.round_lot, market.edition.any_lot_modifiers
    if 0 < modifiers.display_size < lot or (modifiers.display_size % lot and not any_lot):
        amount = "a round lot or more" if any_lot else "in round lots"
        return _refuse(Modifier.RESERVE, f"the display size is {amount}")
    least = 1 if any_lot else lot
    if modifiers.min_size and not least <= modifiers.min_size <= quantity:
        return _refuse(Modifier.MIN_SIZE, f"the minimum is from {least} to the order's size")
    return None


def _used(modifiers: Modifiers) -> Iterator[Modifier]:
    only = modifiers.primary in (Primary.ONLY, Primary.ONLY_ROUTABLE)
    asked = {
        Modifier.RESERVE: modifiers.display_size,
        Modifier.MIN_SIZE: modifiers.min_size,
        Modifier.YIELDING: modifiers.yielding,
        Modifier.NON_DISPLAY_REMOVE: modifiers.non_display_remove,
        Modifier.PROACTIVE: modifiers.proactive,
        Modifier.OFFSET: modifiers.offset,
        Modifier.CANCEL_AT_BAND: modifiers.cancel_instead is CancelInstead.AT_BAND,
        Modifier.CANCEL_INSTEAD: modifiers.cancel_instead is CancelInstead.ALWAYS,
        Modifier.AUCTION_PRICE: modifiers.auction_price,
        Modifier.CASH: modifiers.settlement is Settlement.CASH,
        Modifier.NEXT_DAY: modifiers.settlement is Settlement.NEXT_DAY,
        Modifier.PRIMARY_ONLY: only,
        Modifier.PRIMARY_BY_TIME: modifiers.primary is not None and not only,
        Modifier.STP_BOTH_OR_DECREMENT: modifiers.self_trade
        in (SelfTrade.BOTH, SelfTrade.DECREMENT),
    }
    return (modifier for modifier, value in asked.items() if value)


def _refuse(modifier: Modifier, text: str, rule: str = "") -> Cause:
    reason, own_rule = _GROUNDS[modifier]
    return Cause(reason, rule or own_rule, text)
