"""What a row of the benchmark finds."""

from dataclasses import dataclass


class CannotRunError(Exception):
    """This machine lacks something that the row needs."""


@dataclass(frozen=True)
class Figure:
    label: str
    value: float
    unit: str
    against: float | None = None
    """The same measure of the case that it is compared with."""
    at_most: float | None = None
    """A target is for the ratio, where there is one."""
    at_least: float | None = None

    @property
    def score(self) -> float:
        return self.value if self.against is None else self.value / self.against

    @property
    def bound(self) -> float | None:
        return self.at_most or self.at_least

    @property
    def is_missed(self) -> bool:
        return self.score > self.at_most if self.at_most else self.score < (self.at_least or 0)

    def cells(self) -> list[str]:
        """Under HEADINGS."""
        against, ratio, target, unit = "", "", "", f" {self.unit}"
        if self.against is not None:
            digits = 3 if round(self.score, 2) == self.bound else 2
            against, ratio, unit = self._amount(self.against), f"{self.score:.{digits}f}x", "x"
        if self.bound:
            target = f"{'≤' if self.at_most else '≥'} {self.bound:,}{unit}: "
            target += "MISSED" if self.is_missed else "met"
        return [self.label, self._amount(self.value), against, ratio, target]

    def _amount(self, value: float) -> str:
        return f"{value:,.{0 if value >= 100 else 1}f} {self.unit}"


HEADINGS = ["Measure", "Figure", "Against", "Ratio", "Target"]
