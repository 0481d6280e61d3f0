"""A cap on connections that have shown no right to stay."""

import asyncio

import structlog

log = structlog.get_logger()


class Lobby:
    """The oldest makes way for the newest. Refusing the newest would let idlers shut all out."""

    def __init__(self, port: str, places: int) -> None:
        self.places = places
        self._port = port
        self._waiting: dict[asyncio.Transport, None] = {}

    def enter(self, transport: asyncio.Transport) -> None:
        """One that is already here becomes the newest."""
        self.leave(transport)
        self._waiting[transport] = None
        if len(self._waiting) > self.places:
            oldest = next(iter(self._waiting))
            self.leave(oldest)
            oldest.abort()
            log.warning("too many connections: dropped the oldest", port=self._port)

    def leave(self, transport: asyncio.Transport) -> None:
        self._waiting.pop(transport, None)
