"""What one side of the book displays, and its half of the BBO."""

from bisect import bisect_left, insort

from exchange.prices import NO_PRICE, lead


class Display:
    def __init__(self, sign: int, round_lot: int) -> None:
        self.price = NO_PRICE
        self.size = 0
        self.shares: dict[int, int] = {}
        self._pegged: dict[int, int] = {}
        self._sign = sign
        self._lot = round_lot
        self._ranks: list[int] = []
        """Each sign * price, with the best last. A plain list, as every quote walks it."""

    def show(self, price: int, change: int, pegged: bool) -> None:
        before = self.shares.get(price, 0)
        if before + change:
            self.shares[price] = before + change
            if not before:
                insort(self._ranks, self._sign * price)
        else:
            del self.shares[price]
            del self._ranks[bisect_left(self._ranks, self._sign * price)]
        if pegged and (left := self._pegged.pop(price, 0) + change):
            self._pegged[price] = left
        if not self.price or lead(self._sign, price, self.price) >= 0:
            self.price, self.size = self._quote(None)

    def best_price(self) -> int:
        """Even of an odd lot."""
        return abs(self._ranks[-1]) if self.shares else NO_PRICE

    def unpegged_price(self) -> int:
        """The BB without the orders that peg to it, which would otherwise hold themselves up."""
        return self._quote(self._pegged)[0] if self._pegged else self.price

    def _quote(self, without: dict[int, int] | None) -> tuple[int, int]:
        """Rule 7.36(b): odd lots add up, and are quoted where they reach a round lot (assumed)."""
        shares = 0
        for rank in reversed(self._ranks):
            price = abs(rank)
            shares += self.shares[price] - (without.get(price, 0) if without else 0)
            if shares >= self._lot:
                return price, shares - shares % self._lot
        return NO_PRICE, 0
