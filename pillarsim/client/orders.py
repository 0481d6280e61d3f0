"""Orders and reports, as the client's user sees them."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from decimal import Decimal
from typing import Final, Literal

Price = Decimal | str | int
Side = Literal["buy", "sell", "short", "short_exempt", "cross", "cross_short", "cross_short_exempt"]
SIDES: Final = {
    "buy": "1",
    "sell": "2",
    "short": "5",
    "short_exempt": "6",
    "cross": "8",
    "cross_short": "9",
    "cross_short_exempt": "A",
}

_KINDS: Final = {
    "0": "accepted",
    "1": "fill",
    "2": "fill",
    "3": "cancelled",
    "4": "cancelled",
    "5": "replaced",
    "6": "pending",
    "8": "rejected",
    "C": "cancelled",
    "D": "reduced",
    "E": "pending",
    "M": "pending",
}
AMENDMENTS: Final = {"1": "bust", "2": "correction"}
"""By ExecTransType (20). Their ExecType is that of the fill."""


@dataclass(frozen=True)
class Report:
    """An Execution Report or a Cancel Reject."""

    fields: Mapping[int, str]
    raw: str
    """The whole message, with | for SOH."""

    @property
    def kind(self) -> str:
        """What happened, in a word.

        One of accepted, fill, bust, correction, replaced, reduced, pending, cancelled, rejected
        and change_rejected.
        """
        if self.fields[35] == "9":
            return "change_rejected"
        if amendment := AMENDMENTS.get(self.fields.get(20, "")):
            return amendment
        if self.fields[150] == "C" and int(self.fields[151]):
            return "reduced"
        return _KINDS.get(self.fields[150], self.fields[150])

    @property
    def cl_ord_id(self) -> str:
        return self.fields[11]

    @property
    def exec_id(self) -> str:
        """The control API busts, corrects and reviews a fill by this."""
        return self.fields.get(17, "")

    @property
    def shares(self) -> int:
        """Of a fill, of the fill that a bust voids, or of the one that a correction leaves."""
        return int(self.fields.get(32, "0"))

    @property
    def price(self) -> Decimal | None:
        """Of those `shares`."""
        return Decimal(self.fields[31]) if self.shares else None

    @property
    def text(self) -> str:
        return self.fields.get(58, "")


@dataclass
class Order:
    """The client keeps it up to date as it reads reports."""

    cl_ord_id: str
    side: Side
    symbol: str
    quantity: int = 0
    price: Decimal | None = None
    tags: Mapping[int, str] = field(default_factory=dict)
    reports: list[Report] = field(default_factory=list, repr=False)

    @property
    def filled(self) -> int:
        return int(self._latest().get(14, "0"))

    @property
    def leaves(self) -> int:
        return int(self._latest().get(151, "0"))

    @property
    def status(self) -> str:
        """One of open, filled, cancelled and rejected, or unknown before any report."""
        latest = self._latest()
        if not latest:
            return "unknown"
        if self.leaves:
            return "open"
        return {"2": "filled", "8": "rejected"}.get(latest[39], "cancelled")

    def _latest(self) -> Mapping[int, str]:
        return next((r.fields for r in reversed(self.reports) if r.fields[35] == "8"), {})
