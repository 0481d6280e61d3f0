"""A typed method for each call of the control API."""

import os
from datetime import datetime, time
from typing import Any, Unpack

from pillarsim.client import faults, replies
from pillarsim.client.endpoint import Endpoint
from pillarsim.client.orders import Price
from pillarsim.client.story import Story

__tracebackhide__ = True


class Control:
    """Each call returns after the FIX reports that it caused have been written."""

    def __init__(
        self, url: str = "http://127.0.0.1:8080", *, token: str | None = None, timeout: float = 30.0
    ) -> None:
        """Without `token`, PILLAR_SIM_TOKEN is used if it is set."""
        if token is None:
            token = os.environ.get("PILLAR_SIM_TOKEN", "").strip()
        self._endpoint = Endpoint(url, token, timeout)
        self._call = self._endpoint.call

    @property
    def url(self) -> str:
        return self._endpoint.url

    def health(self) -> replies.Health:
        return self._call(replies.Health, "GET", "health")

    def metrics(self) -> str:
        """In Prometheus's text format."""
        return self._call(str, "GET", "metrics")

    def openapi(self) -> dict[str, Any]:
        """The API's own description."""
        return self._call(dict[str, Any], "GET", "openapi.json")

    def reset(self, start: datetime | str | None = None) -> replies.Clock:
        return self._call(replies.Clock, "POST", "reset", start=start)

    def feeds(self) -> replies.Feeds:
        return self._call(replies.Feeds, "GET", "feeds")

    def clock(self) -> replies.Clock:
        return self._call(replies.Clock, "GET", "clock")

    def move_clock(
        self,
        *,
        to: datetime | time | str | None = None,
        advance: float | None = None,
        speed: float | None = None,
    ) -> replies.Clock:
        """A time with no zone is New York's. `advance` is in seconds."""
        return self._call(replies.Clock, "POST", "clock", to=to, advance=advance, speed=speed)

    def symbols(self) -> list[replies.Summary]:
        return self._call(replies.Symbols, "GET", "symbols").symbols

    def symbol(self, symbol: str) -> replies.Symbol:
        return self._call(replies.Symbol, "GET", "symbols", symbol)

    def quote_away(
        self,
        mic: str,
        symbol: str,
        bid: Price | None,
        ask: Price | None,
        *,
        bid_size: int = 500,
        ask_size: int = 500,
        manual: bool = False,
    ) -> replies.AwayQuote:
        """Replaces both sides. A price of None is no quote."""
        body = {"bid": bid, "bid_size": bid_size, "ask": ask, "ask_size": ask_size}
        return self._call(replies.AwayQuote, "PUT", "away", mic, symbol, **body, manual=manual)

    def last_sale(self, symbol: str, price: Price, size: int = 100) -> replies.Summary:
        """Reports a trade elsewhere."""
        return self._on_symbol("POST", symbol, "last-sale", price=price, size=size)

    def halt(self, symbol: str) -> replies.Summary:
        return self._on_symbol("POST", symbol, "halt")

    def pause(self, symbol: str) -> replies.Summary:
        return self._on_symbol("POST", symbol, "pause")

    def resume(self, symbol: str) -> replies.Summary:
        return self._on_symbol("POST", symbol, "resume")

    def set_bands(self, symbol: str, reference: Price) -> replies.Summary:
        return self._on_symbol("PUT", symbol, "bands", reference=reference)

    def set_ssr(self, symbol: str, active: bool = True) -> replies.Summary:
        """Begins or ends a Short Sale Period."""
        return self._on_symbol("PUT", symbol, "ssr", active=active)

    def circuit_breaker(self, level: int) -> None:
        self._call(object, "POST", "market", "circuit-breaker", level=level)

    def explain(self, order: str, comp_id: str | None = None) -> Story:
        """By OrderID or ClOrdID. `comp_id` says whose, if several sessions have used it."""
        query = {} if comp_id is None else {"comp_id": comp_id}
        return self._call(Story, "GET", "orders", order, "explain", query=query)

    def bust(self, exec_id: str) -> None:
        self._call(object, "POST", "executions", exec_id, "bust")

    def correct(
        self, exec_id: str, *, price: Price | None = None, size: int | None = None
    ) -> replies.Correction:
        path = "executions", exec_id, "correct"
        return self._call(replies.Correction, "POST", *path, price=price, size=size)

    def review(self, exec_id: str, securities: int = 1) -> replies.Review:
        path = "executions", exec_id, "review"
        return self._call(replies.Review, "POST", *path, securities=securities)

    def sessions(self) -> list[replies.Session]:
        return self._call(replies.Sessions, "GET", "sessions").sessions

    def messages(self, comp_id: str) -> replies.Messages:
        """Since the last reset. "in" is towards the simulator."""
        return self._call(replies.Messages, "GET", "sessions", comp_id, "messages")

    def certification(self, comp_id: str) -> replies.Certification:
        return self._call(replies.Certification, "GET", "sessions", comp_id, "certification")

    def add_session_fault(
        self, comp_id: str, kind: faults.SessionKind, **options: Unpack[faults.SessionOptions]
    ) -> faults.SessionFaults:
        path = "sessions", comp_id, "faults"
        return self._call(faults.SessionFaults, "POST", *path, kind=kind, **options)

    def session_faults(self, comp_id: str) -> faults.SessionFaults:
        return self._call(faults.SessionFaults, "GET", "sessions", comp_id, "faults")

    def clear_session_faults(self, comp_id: str) -> faults.SessionFaults:
        return self._call(faults.SessionFaults, "DELETE", "sessions", comp_id, "faults")

    def add_feed_fault(
        self, feed: str, kind: faults.FeedKind, **options: Unpack[faults.FeedOptions]
    ) -> faults.FeedFaults:
        return self._call(faults.FeedFaults, "POST", "feeds", feed, "faults", kind=kind, **options)

    def feed_faults(self, feed: str) -> faults.FeedFaults:
        return self._call(faults.FeedFaults, "GET", "feeds", feed, "faults")

    def clear_feed_faults(self, feed: str) -> faults.FeedFaults:
        return self._call(faults.FeedFaults, "DELETE", "feeds", feed, "faults")

    def add_away_fault(
        self, mic: str, kind: faults.AwayKind, **options: Unpack[faults.AwayOptions]
    ) -> faults.AwayFaults:
        return self._call(faults.AwayFaults, "POST", "away", mic, "faults", kind=kind, **options)

    def away_faults(self, mic: str) -> faults.AwayFaults:
        return self._call(faults.AwayFaults, "GET", "away", mic, "faults")

    def clear_away_faults(self, mic: str) -> faults.AwayFaults:
        return self._call(faults.AwayFaults, "DELETE", "away", mic, "faults")

    def declare_self_help(self, mic: str) -> faults.AwayFaults:
        return self._call(faults.AwayFaults, "POST", "away", mic, "self-help")

    def revoke_self_help(self, mic: str) -> faults.AwayFaults:
        return self._call(faults.AwayFaults, "DELETE", "away", mic, "self-help")

    def _on_symbol(self, method: str, symbol: str, call: str, **body: object) -> replies.Summary:
        return self._call(replies.Summary, method, "symbols", symbol, call, **body)
