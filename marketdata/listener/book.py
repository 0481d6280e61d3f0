"""One symbol's displayed orders, from the Integrated feed."""

from heapq import nlargest, nsmallest
from typing import Any, Final

from marketdata.xdp import integrated as xdp
from marketdata.xdp.control import SecurityStatus

_CLOSED: Final = "X"


class BookError(Exception):
    """A message does not fit the book, so the book is wrong."""


class Book:
    """Prices are as on the wire."""

    def __init__(self) -> None:
        self.orders: dict[int, tuple[str, int, int]] = {}
        """Side, price and shares by id, in the order in which they came to their prices."""
        self._levels: dict[str, dict[int, list[int]]] = {"B": {}, "S": {}}

    def levels(self, side: str, count: int) -> list[tuple[int, int, int]]:
        """Price, shares and number of orders, from the best."""
        levels = self._levels[side]
        best = (nlargest if side == "B" else nsmallest)(count, levels)
        return [(price, levels[price][0], levels[price][1]) for price in best]

    def apply(self, message: Any) -> None:
        kind = type(message)
        try:
            if kind is xdp.AddOrder or kind is xdp.AddOrderRefresh:
                self._add(message.order_id, message.side, message.price, message.volume)
            elif kind is xdp.DeleteOrder:
                self._remove(message.order_id)
            elif kind is xdp.OrderExecution:
                self._resize(message.order_id, self.orders[message.order_id][2] - message.volume)
            elif kind is xdp.ReplaceOrder:
                side = self._remove(message.order_id)
                self._add(message.new_order_id, side, message.price, message.volume)
            elif kind is xdp.ModifyOrder:
                self._modify(message.order_id, message.price, message.volume)
            elif kind is SecurityStatus and message.status == _CLOSED:
                self.orders, self._levels = {}, {"B": {}, "S": {}}
        except KeyError:
            raise BookError from None

    def _add(self, order_id: int, side: str, price: int, shares: int) -> None:
        if order_id in self.orders:
            raise BookError
        level = self._levels[side].setdefault(price, [0, 0])
        level[0] += shares
        level[1] += 1
        self.orders[order_id] = side, price, shares

    def _remove(self, order_id: int) -> str:
        side, price, shares = self.orders.pop(order_id)
        level = self._levels[side][price]
        level[0] -= shares
        level[1] -= 1
        if not level[1]:
            del self._levels[side][price]
        return side

    def _modify(self, order_id: int, price: int, shares: int) -> None:
        if price == self.orders[order_id][1]:
            self._resize(order_id, shares)
        else:
            self._add(order_id, self._remove(order_id), price, shares)

    def _resize(self, order_id: int, shares: int) -> None:
        if shares < 0:
            raise BookError
        if not shares:
            self._remove(order_id)
            return
        side, price, before = self.orders[order_id]
        self._levels[side][price][0] += shares - before
        self.orders[order_id] = side, price, shares
