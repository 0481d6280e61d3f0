"""What every control call does: read its body, find its symbol, and work inside one batch."""

import asyncio
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Final, TypeVar

import msgspec
from aiohttp import web

from exchange.core import Core
from gateway.session.session import Session
from pillarsim.control import connections
from pillarsim.errors import UserError
from pillarsim.service.simulator import Simulator
from pillarsim.validation import convert

MAX_BODY_BYTES: Final = 2**20

T = TypeVar("T")


class NotFoundError(UserError):
    pass


class Calls:
    def __init__(self, simulator: Simulator) -> None:
        self._simulator = simulator

    @contextmanager
    def _batch(self, clock_changed: bool = False) -> Iterator[Simulator]:
        self._simulator.begin()
        try:
            yield self._simulator
        finally:
            self._simulator.commit(clock_changed=clock_changed)
        if self._simulator.failure is not None:
            raise web.HTTPServiceUnavailable(reason="the journal cannot be written")

    def _core(self, request: web.Request) -> Core:
        symbol = request.match_info["symbol"]
        core = self._simulator.simulation.sequencer.cores.get(symbol)
        if where := self._simulator.settings.elsewhere.get(symbol):
            raise NotFoundError(f"{symbol} {where}")
        if core is None:
            raise NotFoundError(f"no symbol is called {symbol!r}: GET /symbols lists them")
        return core

    def _session(self, request: web.Request) -> Session:
        comp_id = request.match_info["comp_id"]
        session = self._simulator.gateway.sessions.get(comp_id)
        if session is None:
            raise NotFoundError(f"no session is called {comp_id!r}: GET /sessions lists them")
        return session


async def read_body(request: web.Request, model: type[T]) -> T:
    try:
        data = msgspec.json.decode((await _receive(request)).strip() or b"{}")
    except (msgspec.DecodeError, UnicodeError, RecursionError, web.RequestPayloadError) as error:
        raise UserError(f"the body is not JSON: {error}") from None
    if not isinstance(data, dict):
        raise UserError("the body must be a JSON object")
    return convert(data, model)


async def _receive(request: web.Request) -> bytes:
    if (size := request.content_length or 0) > MAX_BODY_BYTES:
        reason = f"the body is over {MAX_BODY_BYTES} bytes"
        raise web.HTTPRequestEntityTooLarge(MAX_BODY_BYTES, size, reason=reason)
    try:
        async with asyncio.timeout(connections.PATIENCE_SECONDS):
            return await request.read()
    except TimeoutError:
        reason = f"the body did not arrive within {connections.PATIENCE_SECONDS:g} seconds"
        raise web.HTTPRequestTimeout(reason=reason) from None
