"""A symbol's open orders, by owner and ClOrdID, in the order in which they were filed."""

from collections.abc import Collection

from exchange.book.order import Order

Key = tuple[str, str]


class OpenOrders:
    """An order is filed under its ClOrdID alone, unless another owner's has that place.

    So most orders need no pair as a key, which would be a fifteenth of their memory.
    """

    def __init__(self) -> None:
        self._orders: dict[str | Key, Order] = {}

    def __len__(self) -> int:
        return len(self._orders)

    def values(self) -> Collection[Order]:
        return self._orders.values()

    def get(self, key: Key) -> Order | None:
        order = self._orders.get(key[1])
        return order if order is not None and order.owner == key[0] else self._orders.get(key)

    def add(self, order: Order) -> None:
        """Its owner has no other of that name."""
        if self._orders.setdefault(order.cl_ord_id, order) is not order:
            self._orders[order.owner, order.cl_ord_id] = order

    def remove(self, order: Order) -> None:
        if self._orders.get(order.cl_ord_id) is order:
            del self._orders[order.cl_ord_id]
        else:
            del self._orders[order.owner, order.cl_ord_id]
