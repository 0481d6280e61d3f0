"""Rule 7.31(i)(2): self-trade prevention. Both orders must ask for it; the aggressor says how."""

from typing import Final

from exchange.book.order import Order
from exchange.causes import Cause, Reason
from exchange.matching.ledger import Ledger
from exchange.terms import SelfTrade

PREVENTED: Final = Cause(Reason.SELF_TRADE, "7.31(i)(2)", "it would have traded with its own firm")


def is_own(aggressor: Order, resting: Order) -> bool:
    ours, theirs = aggressor.modifiers, resting.modifiers
    if ours.self_trade is None or theirs.self_trade is None or ours.mpid != theirs.mpid:
        return False
    return ours.desk is None or theirs.desk is None or ours.desk == theirs.desk


def prevent(aggressor: Order, in_hand: int, resting: Order, price: int, ledger: Ledger) -> int:
    """Cancels or cuts the resting order, and returns how many of the shares in hand are cut.

    The caller then asks `cancels_aggressor`.
    """
    mode = aggressor.modifiers.self_trade
    shares = 0
    if mode in (SelfTrade.BOTH, SelfTrade.DECREMENT):
        shares = min(in_hand, resting.resting)
        ledger.placing.withdraw(resting, shares)
        ledger.decrement(resting, shares, price, PREVENTED)
    if mode in (SelfTrade.OLDEST, SelfTrade.BOTH) and ledger.is_open(resting):
        ledger.cancel(resting, PREVENTED)
    return shares


def cancels_aggressor(aggressor: Order) -> bool:
    return aggressor.modifiers.self_trade in (SelfTrade.NEWEST, SelfTrade.BOTH)
