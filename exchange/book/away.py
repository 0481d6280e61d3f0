"""One side of the Away Markets' quotes, as the exchange sees it."""

from collections import Counter
from collections.abc import Iterator

from exchange.prices import NO_PRICE, most_aggressive
from exchange.recovery.records import SavedAway


class AwaySide:
    """A quote counts as reduced by the shares on their way to it (assumed)."""

    def __init__(self, sign: int) -> None:
        self.sign = sign
        self.protected = NO_PRICE
        """The best protected price with shares that we have not routed for."""
        self.routable = NO_PRICE
        """The same, with manual quotes."""
        self.national = NO_PRICE
        """The best price as quoted, whatever we have routed."""
        self.updates = 0
        self.bypassed: set[str] = set()
        """The markets under self-help, whose quotes count for nothing."""
        self._band = NO_PRICE
        self._quotes: dict[str, tuple[int, int, bool]] = {}
        self._in_flight: Counter[tuple[str, int]] = Counter()

    def quote(self, mic: str, price: int, size: int, manual: bool) -> None:
        self._quotes[mic] = price, size, manual
        self._refresh()

    def send(self, mic: str, price: int, shares: int) -> None:
        self._in_flight[mic, price] += shares
        self._refresh()

    def land(self, mic: str, price: int, shares: int) -> None:
        self._in_flight -= Counter({(mic, price): shares})
        self._refresh()

    def confine(self, band: int) -> None:
        """A bid above the upper Price Band cannot be traded with, so it counts for nothing."""
        self._band = band
        self._refresh()

    def bypass(self, mic: str, declared: bool) -> None:
        if declared:
            self.bypassed.add(mic)
        else:
            self.bypassed.discard(mic)
        self._refresh()

    def sweep(self, limit: int) -> None:
        """Forgets the protected quotes that an ISO's sender has taken, until they next change."""
        for mic, (price, _, manual) in self._quotes.items():
            if not manual and mic not in self.bypassed and self.sign * (price - limit) >= 0:
                self._quotes[mic] = NO_PRICE, 0, False
        self._refresh()

    def best(self, manual_too: bool) -> int:
        return self.routable if manual_too else self.protected

    def first_at(self, price: int, manual_too: bool) -> tuple[str, int]:
        """The market to route to next, and its size. Ties go to the first that ever quoted."""
        return next(
            (mic, size)
            for mic, quoted, size, manual in self._untaken()
            if quoted == price and (manual_too or not manual)
        )

    def save(self) -> SavedAway:
        return SavedAway(self._quotes, self.updates, tuple(sorted(self.bypassed)))

    def load(self, saved: SavedAway) -> None:
        """Once the shares in flight have been sent again."""
        self._quotes, self.bypassed = saved.quotes, set(saved.bypassed)
        self._refresh()
        self.updates = saved.updates

    def _untaken(self) -> Iterator[tuple[str, int, int, bool]]:
        for mic, (price, size, manual) in self._quotes.items():
            if self._counts(mic, price) and (left := size - self._in_flight[mic, price]) > 0:
                yield mic, price, left, manual

    def _counts(self, mic: str, price: int) -> bool:
        if not price or mic in self.bypassed:
            return False
        return not (self._band and self.sign * (price - self._band) > 0)

    def _refresh(self) -> None:
        self.updates += 1
        self.protected = self.routable = self.national = NO_PRICE
        for mic, (price, _, _) in self._quotes.items():
            if self._counts(mic, price):
                self.national = most_aggressive(self.sign, self.national, price)
        for _, price, _, manual in self._untaken():
            self.routable = most_aggressive(self.sign, self.routable, price)
            if not manual:
                self.protected = most_aggressive(self.sign, self.protected, price)
