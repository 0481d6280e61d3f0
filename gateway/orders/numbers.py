"""Reads quantities and prices that are well-formed FIX, but may still make no sense."""

from functools import lru_cache

from exchange.causes import Reason
from exchange.prices import parse_price
from gateway.dialects.fields import label
from gateway.orders.refusal import RefusalError


# The caches also let resting orders share their numbers, which saves memory.
@lru_cache(maxsize=16_384)
def read_shares(name: str, text: str, reason: Reason) -> int:
    whole, _, fraction = text.partition(".")
    if whole.startswith("-") or fraction.strip("0"):
        raise RefusalError(reason, f"{label(name)} is not a whole number of shares")
    return int(whole or "0")


@lru_cache(maxsize=16_384)
def read_price(name: str, text: str, reason: Reason) -> int:
    try:
        return parse_price(text)
    except ValueError as error:
        raise RefusalError(reason, f"{label(name)} {error}", "7.6") from None
