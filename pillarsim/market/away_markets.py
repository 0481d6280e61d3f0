"""The simulated Away Markets: their quotes, and their answers to the orders routed to them."""

from collections import defaultdict
from dataclasses import dataclass
from functools import partial
from typing import Final

from msgspec.structs import replace

from exchange.commands import AwayQuote, RouteAnswer
from exchange.events import BandsChanged, HaltChanged, Recalled, Routed
from exchange.prices import NO_PRICE, reaches
from exchange.terms import BUY, SELL
from pillarsim.market.sequencer import Sequencer, Step

_MAY_FREE_A_TRADE: Final = (HaltChanged, BandsChanged)


@dataclass
class _Guest:
    """A routed order, and how much of it is not filled yet."""

    symbol: str
    route: Routed
    shares: int
    has_arrived: bool = False


class AwayMarkets:
    """A listing market that the config leaves out still takes orders. It just never quotes."""

    def __init__(self, sequencer: Sequencer, latencies: dict[str, int]) -> None:
        self.latencies = latencies
        self.quotes: dict[tuple[str, str], AwayQuote] = {}
        """By MIC and symbol."""
        self.pinned: set[tuple[str, str]] = set()
        """The quotes that a user has set, which the background flow leaves alone."""
        self._guests: defaultdict[str, dict[int, _Guest]] = defaultdict(dict)
        self._sequencer = sequencer
        sequencer.listeners.append(self._watch)

    def quote(self, quote: AwayQuote) -> None:
        """Orders that rest away meet it first. The exchange sees what they leave of it."""
        self.quotes[quote.mic, quote.symbol] = quote
        self._match_resting(quote.symbol)
        self._sequencer.submit(self.quotes[quote.mic, quote.symbol])

    def _match_resting(self, symbol: str) -> None:
        resting = [guest for guest in self._guests[symbol].values() if guest.has_arrived]
        resting.sort(key=lambda g: (bool(g.route.price), -g.route.sign * g.route.price))
        fills = [(guest, fill) for guest in resting for fill in self._take(guest)]
        for guest, fill in fills:
            self._tell(guest, *fill, stays=True)

    def _watch(self, step: Step) -> None:
        for event in step.events:
            if type(event) is Routed:
                guest = _Guest(step.command.symbol, event, event.shares)
                self._guests[guest.symbol][event.route_id] = guest
                self._sequencer.at(self._reached(guest), partial(self._receive, guest))
            elif type(event) is Recalled:
                recalled = self._guests[step.command.symbol].get(event.route_id)
                if recalled is not None:
                    self._sequencer.at(
                        self._reached(recalled),
                        partial(self._release, recalled, event.after_auction),
                    )
            elif type(event) in _MAY_FREE_A_TRADE and self._guests[step.command.symbol]:
                self._sequencer.at(step.time, partial(self._match_resting, step.command.symbol))

    def _reached(self, guest: _Guest) -> int:
        return self._sequencer.time + self.latencies.get(guest.route.mic, 0)

    def _receive(self, guest: _Guest) -> None:
        """It meets the quote as it is now, which may have moved since the order was sent."""
        if guest.route.for_auction:
            return
        guest.has_arrived = True
        fills, rests = self._take(guest), guest.route.rests
        for number, fill in enumerate(fills, 1):
            self._tell(guest, *fill, stays=rests or number < len(fills))
        if not fills and not rests:
            self._release(guest)

    def _release(self, guest: _Guest, after_auction: bool = False) -> None:
        """A listing market's auction is no more than its quote at that moment."""
        if guest.route.route_id in self._guests[guest.symbol]:
            fills = self._take(guest) if after_auction else []
            self._tell(guest, *(fills[0] if fills else (guest.route.mic, 0, NO_PRICE)), stays=False)

    def _take(self, guest: _Guest) -> list[tuple[str, int, int]]:
        """Uses up the quotes within its limit, best first. A fill is a MIC, shares and a price."""
        route, fills = guest.route, []
        mics = dict.fromkeys([route.mic, *self.latencies] if route.onward else [route.mic])
        offers = [(mic, *_side(self._quote_of(mic, guest.symbol), route.sign)) for mic in mics]
        for mic, price, size in sorted(offers, key=lambda offer: route.sign * offer[1]):
            in_limit = reaches(route.sign, route.price or price, price)
            if guest.shares and in_limit and self._is_allowed(guest, price):
                shares = min(size, guest.shares)
                guest.shares -= shares
                quote = self.quotes[mic, guest.symbol]
                self.quotes[mic, guest.symbol] = _reduced(quote, route.sign, shares)
                fills.append((mic, shares, price))
        return fills

    def _is_allowed(self, guest: _Guest, price: int) -> bool:
        """Halts, the Price Bands and a Short Sale Period bind every market."""
        market, route = self._sequencer.cores[guest.symbol].market, guest.route
        if route.for_auction:
            return not (route.short and market.short_sale)  # the quote is the NBB at best
        lower, upper = market.bands[SELL], market.bands[BUY]
        return market.halt is None and (not upper or lower <= price <= upper)

    def _tell(self, guest: _Guest, mic: str, shares: int, price: int, stays: bool) -> None:
        if not (stays and guest.shares):
            self._guests[guest.symbol].pop(guest.route.route_id, None)
        quote = self._quote_of(mic, guest.symbol)
        answer = RouteAnswer(guest.symbol, guest.route.route_id, shares, price, quote, stays)
        self._sequencer.submit(answer)

    def _quote_of(self, mic: str, symbol: str) -> AwayQuote:
        return self.quotes.get((mic, symbol)) or AwayQuote(symbol, mic, NO_PRICE, 0, NO_PRICE, 0)


def _side(quote: AwayQuote, taker: int) -> tuple[int, int]:
    return (quote.ask, quote.ask_size) if taker == BUY else (quote.bid, quote.bid_size)


def _reduced(quote: AwayQuote, taker: int, shares: int) -> AwayQuote:
    price, size = _side(quote, taker)
    price, size = (price if size > shares else NO_PRICE), size - shares
    if taker == BUY:
        return replace(quote, ask=price, ask_size=size)
    return replace(quote, bid=price, bid_size=size)
