"""The wheels on which one side's D Orders share a trade at a discretionary price."""

from collections.abc import Iterable

from exchange.allocation.wheel import Wheel
from exchange.book.order import Entry, Order


class DiscretionWheels:
    """One for each price. It keeps its place for as long as two of its orders are open."""

    def __init__(self, round_lot: int) -> None:
        self._lot = round_lot
        self._wheels: dict[int, tuple[Wheel, dict[Order, Entry]]] = {}

    def at(self, price: int, eligible: Iterable[Order]) -> Wheel:
        """Rules 7.31(d)(4)(D)(ii) and 7.37(b)(2)(A): orders take seats by limit, then by time.

        The entries are temporary, so an order keeps its working time at its display price.
        """
        wheel, seated = self._wheels.get(price) or (Wheel(self._lot), {})
        for order in sorted(eligible, key=lambda o: (-o.sign * o.limit, o.working_time)):
            if order not in seated:
                seated[order] = Entry(order, 0, order.working_time)
                wheel.add(seated[order])
        if len(seated) > 1:
            self._wheels[price] = wheel, seated
        return wheel

    def leave(self, order: Order) -> None:
        for price, (wheel, seated) in list(self._wheels.items()):
            if order in seated:
                wheel.remove(seated.pop(order))
            if len(seated) < 2:
                del self._wheels[price]

    def save(self) -> dict[int, list[tuple[int, int]]]:
        return {
            price: [(entry.order.id, entry.time) for entry in wheel]
            for price, (wheel, _) in self._wheels.items()
        }

    def load(self, saved: dict[int, list[tuple[int, int]]], orders: dict[int, Order]) -> None:
        for price, seats in saved.items():
            wheel = Wheel(self._lot)
            seated = {orders[number]: Entry(orders[number], 0, time) for number, time in seats}
            for entry in seated.values():
                wheel.add(entry)
            self._wheels[price] = wheel, seated
