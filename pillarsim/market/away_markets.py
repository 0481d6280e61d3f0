"""The simulated Away Markets: their quotes, and their answers to the orders routed to them."""

from collections import defaultdict
from functools import partial
from typing import Final

from msgspec import Struct
from msgspec.structs import replace

from exchange.commands import AwayQuote, RouteAnswer
from exchange.events import BandsChanged, Failed, HaltChanged, Recalled, Routed
from exchange.prices import NO_PRICE, reaches
from exchange.terms import BUY, SELL
from pillarsim.market.sequencer import Sequencer, Step

_MAY_FREE_A_TRADE: Final = (HaltChanged, BandsChanged)


class Guest(Struct, array_like=True):
    """A routed order, and how much of it is not filled yet. Journals store it by position."""

    symbol: str
    route: Routed
    shares: int
    arrives_at: int
    has_arrived: bool = False
    leaves_at: int | None = None
    """When its recall gets there."""
    after_auction: bool = False


class SavedAwayMarkets(Struct, array_like=True):
    quotes: list[AwayQuote]
    pinned: list[tuple[str, str]]
    guests: list[Guest]


class AwayMarkets:
    """A listing market that the config leaves out still takes orders. It just never quotes."""

    def __init__(self, sequencer: Sequencer, latencies: dict[str, int]) -> None:
        self.latencies = latencies
        self.quotes: dict[tuple[str, str], AwayQuote] = {}
        """By MIC and symbol."""
        self.pinned: set[tuple[str, str]] = set()
        """The quotes that a user has set, which the background flow leaves alone."""
        self.new_pins: list[tuple[str, str]] = []
        """Those of them that the journal has yet to hear of."""
        self._guests: defaultdict[str, dict[int, Guest]] = defaultdict(dict)
        self._sequencer = sequencer
        sequencer.listeners.append(self._watch)

    def quote(self, quote: AwayQuote) -> None:
        """Orders that rest away meet it first. The exchange sees what they leave of it."""
        self.quotes[quote.mic, quote.symbol] = quote
        self._match_resting(quote.symbol)
        self._sequencer.submit(self.quotes[quote.mic, quote.symbol])

    def pin(self, mic: str, symbol: str) -> None:
        if (mic, symbol) not in self.pinned:
            self.pinned.add((mic, symbol))
            self.new_pins.append((mic, symbol))

    def save(self) -> SavedAwayMarkets:
        return SavedAwayMarkets(list(self.quotes.values()), sorted(self.pinned), self._everyone())

    def load(self, saved: SavedAwayMarkets) -> None:
        self.quotes = {(quote.mic, quote.symbol): quote for quote in saved.quotes}
        self.pinned = set(saved.pinned)
        for guest in saved.guests:
            self._guests[guest.symbol][guest.route.route_id] = guest

    def recall(self, step: Step) -> None:
        """A step of an earlier run. The answers to it are among the later ones."""
        command = step.command
        if isinstance(command, AwayQuote):
            self.quotes[command.mic, command.symbol] = command
        elif isinstance(command, RouteAnswer):
            if command.shares:
                self.quotes[command.quote.mic, command.symbol] = command.quote
            guest = self._guests[command.symbol][command.route_id]
            self._strike(guest, command.shares, command.stays)
        self._watch(step, live=False)

    def carry_on(self) -> None:
        """Sets the timers of the orders and recalls that were on their way."""
        sequencer = self._sequencer
        for guest in self._everyone():
            if guest.arrives_at > sequencer.time:
                sequencer.at(guest.arrives_at, partial(self._receive, guest))
            else:
                guest.has_arrived = not guest.route.for_auction
        for guest in self._everyone():
            if guest.leaves_at is not None:
                sequencer.at(guest.leaves_at, partial(self._release, guest, guest.after_auction))

    def _everyone(self) -> list[Guest]:
        guests = [guest for some in self._guests.values() for guest in some.values()]
        return sorted(guests, key=lambda guest: (guest.arrives_at, guest.symbol))

    def _match_resting(self, symbol: str) -> None:
        resting = [guest for guest in self._guests[symbol].values() if guest.has_arrived]
        resting.sort(key=lambda g: (bool(g.route.price), -g.route.sign * g.route.price))
        fills = [(guest, fill) for guest in resting for fill in self._take(guest)]
        for guest, fill in fills:
            self._tell(guest, *fill, stays=True)

    def _watch(self, step: Step, live: bool = True) -> None:
        sequencer, symbol = self._sequencer, step.command.symbol
        for event in step.events:
            if type(event) is Routed:
                guest = Guest(symbol, event, event.shares, self._reached(event, step))
                self._guests[symbol][event.route_id] = guest
                if live:
                    sequencer.at(guest.arrives_at, partial(self._receive, guest))
            elif type(event) is Recalled and event.route_id in self._guests[symbol]:
                guest = self._guests[symbol][event.route_id]
                guest.leaves_at = self._reached(guest.route, step)
                guest.after_auction = event.after_auction
                if live:
                    sequencer.at(
                        guest.leaves_at, partial(self._release, guest, guest.after_auction)
                    )
            elif type(event) is Failed:
                self._guests[symbol].clear()
            elif type(event) in _MAY_FREE_A_TRADE and self._guests[symbol] and live:
                sequencer.at(step.time, partial(self._match_resting, symbol))

    def _reached(self, route: Routed, step: Step) -> int:
        return step.time + self.latencies.get(route.mic, 0)

    def _receive(self, guest: Guest) -> None:
        """It meets the quote as it is now, which may have moved since the order was sent."""
        if guest.route.for_auction or not self._is_here(guest):
            return
        guest.has_arrived = True
        fills, rests = self._take(guest), guest.route.rests
        for number, fill in enumerate(fills, 1):
            self._tell(guest, *fill, stays=rests or number < len(fills))
        if not fills and not rests:
            self._release(guest)

    def _release(self, guest: Guest, after_auction: bool = False) -> None:
        """A listing market's auction is no more than its quote at that moment."""
        if self._is_here(guest):
            fills = self._take(guest) if after_auction else []
            self._tell(guest, *(fills[0] if fills else (guest.route.mic, 0, NO_PRICE)), stays=False)

    def _is_here(self, guest: Guest) -> bool:
        return guest.route.route_id in self._guests[guest.symbol]

    def _take(self, guest: Guest) -> list[tuple[str, int, int]]:
        """Uses up the quotes within its limit, best first. A fill is a MIC, shares and a price."""
        route, left, fills = guest.route, guest.shares, []
        mics = dict.fromkeys([route.mic, *self.latencies] if route.onward else [route.mic])
        offers = [(mic, *_side(self._quote_of(mic, guest.symbol), route.sign)) for mic in mics]
        for mic, price, size in sorted(offers, key=lambda offer: route.sign * offer[1]):
            in_limit = reaches(route.sign, route.price or price, price)
            if left and in_limit and self._is_allowed(guest, price):
                shares = min(size, left)
                left -= shares
                quote = self.quotes[mic, guest.symbol]
                self.quotes[mic, guest.symbol] = _reduced(quote, route.sign, shares)
                fills.append((mic, shares, price))
        return fills

    def _is_allowed(self, guest: Guest, price: int) -> bool:
        """Halts, the Price Bands and a Short Sale Period bind every market."""
        market, route = self._sequencer.cores[guest.symbol].market, guest.route
        if route.for_auction:
            return not (route.short and market.short_sale)  # the quote is the NBB at best
        lower, upper = market.bands[SELL], market.bands[BUY]
        return market.halt is None and (not upper or lower <= price <= upper)

    def _tell(self, guest: Guest, mic: str, shares: int, price: int, stays: bool) -> None:
        if not self._is_here(guest):
            return  # its core failed over an earlier answer
        self._strike(guest, shares, stays)
        quote = self._quote_of(mic, guest.symbol)
        answer = RouteAnswer(guest.symbol, guest.route.route_id, shares, price, quote, stays)
        self._sequencer.submit(answer)

    def _strike(self, guest: Guest, filled: int, stays: bool) -> None:
        guest.shares -= filled
        if not (stays and guest.shares):
            del self._guests[guest.symbol][guest.route.route_id]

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
