"""Rule 7.37: an Aggressing Order trades here and routes away, best price first."""

from itertools import count
from typing import Final, NamedTuple

from exchange.book.market import Market
from exchange.book.order import Order
from exchange.causes import Cause, Reason
from exchange.commands import RouteAnswer
from exchange.events import Arrival, Liquidity, Routed, Traded
from exchange.matching.ledger import Ledger

MATCHED: Final = Cause(Reason.FILL, "7.37", "matched at the resting order's working price")
ROUTED: Final = Cause(Reason.OK, "7.37", "an Away Market has the best price")
FILLED_AWAY: Final = Cause(Reason.FILL, "7.37", "filled at an Away Market")


class Route(NamedTuple):
    order: Order
    mic: str
    price: int
    shares: int


class Execution:
    def __init__(self, market: Market, ledger: Ledger) -> None:
        self._market = market
        self._ledger = ledger
        self._routes: dict[int, Route] = {}
        self._route_ids = count(1)

    def arrive(self, order: Order, shares: int, arrival: Arrival) -> None:
        """Shares that are new to the book aggress, and then rest. `arrival` is told where."""
        if shares:
            shares = self.aggress(order, shares)
        if shares:
            self._ledger.rest(order, shares)
        arrival.working, arrival.display = order.working, order.display

    def aggress(self, order: Order, shares: int) -> int:
        """Returns the shares left. At one price our own orders go first, then Away Markets."""
        market, kind, sign = self._market, order.kind, order.sign
        book, away = market.book[-sign], market.away[-sign]
        while shares and (reach := kind.reach(order, market)):
            here = book.best_price
            there = away.routable if kind.works_at_nbbo else away.protected
            if here and (not there or sign * (there - here) >= 0):
                if sign * (reach - here) < 0:
                    break
                shares -= self.trade(order, shares)
            elif there and kind.routable and sign * (reach - there) >= 0:
                shares -= self._route(order, shares, there)
            else:
                break
        return shares

    def trade(self, order: Order, shares: int) -> int:
        """Trades with the best contra level, as the venue allocates it. Returns the shares done."""
        market, ledger = self._market, self._ledger
        level = market.book[-order.sign].best_level()
        price, done = level.price, 0
        for resting, share in level.allocate(shares):
            trade_id = next(ledger.trade_ids)
            ledger.withdraw(resting, share)
            ledger.fill(resting, share, price, Liquidity.ADDED, trade_id, "", MATCHED)
            ledger.fill(order, share, price, Liquidity.REMOVED, trade_id, "", MATCHED)
            ledger.events.append(Traded(market.symbol, trade_id, share, price))
            market.take_sale(price, share)
            done += share
        return done

    def _route(self, order: Order, shares: int, price: int) -> int:
        away = self._market.away[-order.sign]
        mic, size = away.first_at(price, order.kind.works_at_nbbo)
        shares = min(shares, size)
        away.send(mic, price, shares)
        order.routed += shares
        route_id = next(self._route_ids)
        self._routes[route_id] = Route(order, mic, price, shares)
        self._ledger.events.append(
            Routed(order.owner, order.cl_ord_id, route_id, mic, order.sign, shares, price, ROUTED)
        )
        return shares

    def land(self, answer: RouteAnswer) -> Route:
        """Books an Away Market's fill and new quote. The caller deals with what came back."""
        route = self._routes.pop(answer.route_id)
        order, mic = route.order, route.mic
        self._market.take_quote(answer.quote)
        self._market.away[-order.sign].land(mic, route.price, route.shares)
        if answer.shares:
            trade_id = next(self._ledger.trade_ids)
            self._ledger.fill(
                order, answer.shares, answer.price, Liquidity.ROUTED, trade_id, mic, FILLED_AWAY
            )
            self._market.take_sale(answer.price, answer.shares)
        return route
