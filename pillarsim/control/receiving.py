"""Reads a request's body, within the limits of size and time."""

import asyncio
from typing import Final, TypeVar

import msgspec
from aiohttp import web

from pillarsim.control import connections
from pillarsim.errors import UserError
from pillarsim.validation import convert

MAX_BODY_BYTES: Final = 2**20

T = TypeVar("T")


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
