"""The ClOrdIDs that a session remembers, within a bound."""

from itertools import islice
from typing import Final

KEPT_NAMES: Final = 100_000
"""How many of the day's finished ClOrdIDs a session is sure to remember."""


class Names:
    """Few firms ever ask after one, so they are only listed until one does."""

    def __init__(self, names: list[str]) -> None:
        self._indexed: dict[str, None] = {}
        self._listed = names

    def add(self, name: str) -> None:
        self._listed.append(name)

    def has(self, name: str) -> bool:
        self._indexed.update(dict.fromkeys(self._listed))
        self._listed.clear()
        return name in self._indexed

    def oldest_first(self) -> list[str]:
        return [*self._indexed, *self._listed]

    def forget_oldest(self) -> None:
        _cut_back(self._indexed)
        if len(self._listed) > KEPT_NAMES + KEPT_NAMES // 50:
            self._indexed.clear()
            del self._listed[:-KEPT_NAMES]


def _cut_back(names: dict[str, None]) -> None:
    """A few at a time: all at once would stall, and finding the oldest is too slow for each."""
    if len(names) > KEPT_NAMES + KEPT_NAMES // 200:
        for name in list(islice(names, len(names) - KEPT_NAMES)):
            del names[name]
