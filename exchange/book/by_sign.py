"""One of something for buyers, and one for sellers."""

from typing import Generic, TypeVar

from exchange.terms import BUY, SELL

T = TypeVar("T")


class BySign(Generic[T]):
    """It reads like a dict with the keys BUY and SELL, but takes no hashing and little cache."""

    __slots__ = ("buy", "sell")

    def __init__(self, buy: T, sell: T) -> None:
        self.buy = buy
        self.sell = sell

    def __getitem__(self, sign: int) -> T:
        return self.buy if sign > 0 else self.sell

    def values(self) -> tuple[T, T]:
        return self.buy, self.sell

    def items(self) -> list[tuple[int, T]]:
        return [(BUY, self.buy), (SELL, self.sell)]
