"""Turns the cores' events into each feed's XDP messages. No I/O."""

from collections.abc import Callable
from typing import Final

from marketdata.feeds.base import Feed
from marketdata.feeds.bbo import BboFeed
from marketdata.feeds.integrated import IntegratedFeed
from marketdata.feeds.trades import TradesFeed
from marketdata.pipe import Start

__all__ = ["FEEDS", "BboFeed", "Feed", "IntegratedFeed", "TradesFeed"]

FEEDS: Final[dict[str, Callable[[Start], Feed]]] = {
    "bbo": BboFeed,
    "trades": TradesFeed,
    "integrated": IntegratedFeed,
}
