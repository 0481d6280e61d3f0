"""A feed's lines A and B, and the faults that lose, double or reorder their packets."""

from random import Random

from marketdata import pipe
from marketdata.publisher.outbox import Group, Outbox
from marketdata.sockets import Address


class _Dice:
    def __init__(self, fault: pipe.Fault) -> None:
        self.fault = fault
        self._left = fault.count
        # Two faults with one seed are not to strike in step.
        self._random = Random(f"{fault.seed}/{fault.kind}/{fault.line}")

    def strikes(self) -> bool:
        if self._left == 0 or self._random.random() >= self.fault.probability:
            return False
        if self._left is not None:
            self._left -= 1
        return True


class Lines(Group):
    """No fault strikes a heartbeat: those come by the wall clock, which no seed could repeat."""

    def __init__(self, outbox: Outbox, a: Address, b: Address | None) -> None:
        super().__init__(outbox, a, b)
        self._names = dict(zip(self.addresses, "ab", strict=False))
        self._faults: dict[tuple[str, str], _Dice] = {}
        self._held: list[tuple[Address, bytes]] = []
        """Until the next packet. That is a heartbeat at the latest."""

    def add_fault(self, fault: pipe.Fault) -> None:
        self._faults[fault.kind, fault.line] = _Dice(fault)

    def clear_faults(self) -> None:
        self._faults.clear()
        self.release()

    def release(self) -> None:
        self._outbox.datagrams += self._held
        self._held = []

    def _put(self, packet: bytes, is_heartbeat: bool) -> None:
        if not self._faults:
            super()._put(packet, is_heartbeat)
            return
        blows = set() if is_heartbeat else self._throw()
        overtaken, self._held = self._held, []
        for address, name in self._names.items():
            kinds = {kind for kind, line in blows if line in (name, "both")}
            copies = 0 if "lose" in kinds else 2 if "double" in kinds else 1
            queue = self._held if "reorder" in kinds else self._outbox.datagrams
            queue += [(address, packet)] * copies
        self._outbox.datagrams += overtaken

    def _throw(self) -> set[tuple[str, str]]:
        """The kinds and lines that strike. A packet that is to overtake one is not held itself."""
        holding = {self._names[address] for address, _ in self._held}
        return {
            (kind, line)
            for (kind, line), dice in self._faults.items()
            if not (kind == "reorder" and holding and line in (*holding, "both")) and dice.strikes()
        }
