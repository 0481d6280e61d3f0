"""The next auction's figures, as published: in its window, once a second, and only on change."""

from collections.abc import Callable
from typing import Final

from exchange.auctions.auction import Auctioneer
from exchange.auctions.interest import Interest
from exchange.auctions.pricing import Match, clearing_price, match_at
from exchange.auctions.rank import Rank
from exchange.book.market import Market
from exchange.events import Event, ImbalanceChanged, ImbalanceEnded, ImbalancePublished
from exchange.prices import NO_PRICE
from exchange.states.day import TradingDay
from exchange.terms import BUY, SECOND, SELL, Auction, Halt, Mark, Phase

OPENING_FROM: Final = 8 * 3600 * SECOND
_RESERVES: Final = (Rank.RESERVE, Rank.YIELDING_RESERVE)

TimeOfDay = Callable[[int], int]
"""The nanoseconds that a New York clock shows at a moment. A core has no calendar."""


class Imbalances:
    def __init__(
        self, market: Market, auctioneer: Auctioneer, day: TradingDay, time_of_day: TimeOfDay
    ) -> None:
        self.latest: ImbalanceChanged | None = None
        self._market = market
        self._auctioneer = auctioneer
        self._day = day
        self._time_of_day = time_of_day
        self._due = 0
        """When the figures are next looked at, if anything has happened since they last were."""
        self._quiet_until = 0
        self._auction = self._in_window()
        if self._auction is not None:
            self._publish(self._auction, [])

    def review(self, events: list[Event]) -> None:
        """After each command."""
        auction, time = self._in_window(), self._market.time
        if auction is not self._auction:
            if self.latest is not None:
                events.append(ImbalanceEnded(self._market.symbol))
            self._auction, self.latest, self._due = auction, None, time
        if auction is None:
            if self._market.phase is Phase.PRE_OPEN and self._due <= time:
                self._wake_at(time - self._time_of_day(time) + OPENING_FROM)
            return
        if any(type(event) is ImbalancePublished for event in events):
            self._quiet_until = time + SECOND
        if self._due and time >= max(self._due, self._quiet_until):
            self._due = 0
            self._publish(auction, events)
        elif self._due <= time:
            self._wake_at(max(time - time % SECOND + SECOND, self._quiet_until))

    def _wake_at(self, time: int) -> None:
        """Not by `Market.wake_at`, so that no rule is reviewed on this account."""
        self._due = time
        self._market.alarms.append(time)

    def _in_window(self) -> Auction | None:
        """From 8:00 for the open, through a halt, and from the cut-off for the close (assumed)."""
        market = self._market
        if market.phase is Phase.PRE_OPEN:
            if self._time_of_day(market.time) < OPENING_FROM:
                return None
        elif market.halt is Halt.LEVEL_3 or not (
            market.halt or market.mark >= Mark.LAST_TEN_MINUTES
        ):
            return None
        return self._auctioneer.next_auction()

    def _publish(self, auction: Auction, events: list[Event]) -> None:
        figures = self._figures(auction)
        is_news = self.latest is not None or figures.paired or figures.imbalance
        if is_news and figures != self.latest:
            self.latest, self._quiet_until = figures, self._market.time + SECOND
            events.append(figures)

    def _figures(self, auction: Auction) -> ImbalanceChanged:
        market, auctioneer = self._market, self._auctioneer
        interests, now = auctioneer.indicated_interest(auction), auctioneer.indicate(auction)
        closing, paused = auction is Auction.CLOSING, market.halt is Halt.PAUSE
        on_close = [each for each in interests if closing and each.order.kind.auction is not None]
        return ImbalanceChanged(
            market.symbol,
            auction,
            reference=auctioneer.imbalance_reference() if closing else now.reference,
            paired=now.match.paired,
            imbalance=_without_reserves(now.match, interests),
            book_price=_if_any_pair(interests, now.unclamped),
            on_close_price=_if_any_pair(on_close, clearing_price(on_close, now.reference)),
            short_sale_price=market.permitted_price() if market.short_sale else NO_PRICE,
            reopens_at=self._day.reopens_at if paused and not closing else 0,
            instead_of_reopening=paused and closing,
        )


def _without_reserves(match: Match, interests: list[Interest]) -> int:
    """A reserve counts in what is paired, but never shows in what is left over (assumed)."""
    heavy = BUY if match.imbalance > 0 else SELL
    reserves = (i for i in interests if i.rank in _RESERVES and i.order.sign == heavy)
    hidden = sum(interest.shares for interest in reserves if interest.trades_at(match.price))
    return heavy * max(0, abs(match.imbalance) - hidden)


def _if_any_pair(interests: list[Interest], price: int) -> int:
    return price if match_at(interests, price).paired else NO_PRICE
