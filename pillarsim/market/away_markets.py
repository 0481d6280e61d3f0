"""The simulated Away Markets: their quotes, and their answers to the orders routed to them."""

from functools import partial

from msgspec.structs import replace

from exchange.commands import AwayQuote, RouteAnswer
from exchange.events import Routed
from exchange.prices import NO_PRICE
from exchange.terms import BUY
from pillarsim.market.sequencer import Sequencer, Step


class AwayMarkets:
    def __init__(self, sequencer: Sequencer, latencies: dict[str, int]) -> None:
        self.latencies = latencies
        self.quotes: dict[tuple[str, str], AwayQuote] = {}
        """By MIC and symbol."""
        self.pinned: set[tuple[str, str]] = set()
        """The quotes that a user has set, which the background flow leaves alone."""
        self._sequencer = sequencer
        sequencer.listeners.append(self._watch)

    def quote(self, quote: AwayQuote) -> None:
        self.quotes[quote.mic, quote.symbol] = quote
        self._sequencer.submit(quote)

    def _watch(self, step: Step) -> None:
        for event in step.events:
            if type(event) is Routed:
                arrives = step.time + self.latencies[event.mic]
                self._sequencer.at(arrives, partial(self._answer, step.command.symbol, event))

    def _answer(self, symbol: str, route: Routed) -> None:
        """A routed order is an IOC limited to the price we saw. It meets the quote as it is now."""
        quote = self.quotes[route.mic, symbol]
        buying = route.sign == BUY
        price, size = (quote.ask, quote.ask_size) if buying else (quote.bid, quote.bid_size)
        shares = min(size, route.shares) if price and route.sign * (route.price - price) >= 0 else 0
        left = size - shares
        if buying:
            quote = replace(quote, ask=price if left else NO_PRICE, ask_size=left)
        else:
            quote = replace(quote, bid=price if left else NO_PRICE, bid_size=left)
        self.quotes[route.mic, symbol] = quote
        self._sequencer.submit(RouteAnswer(symbol, route.route_id, shares, price, quote))
