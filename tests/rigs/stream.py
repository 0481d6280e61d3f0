"""The console's WebSocket, as its page uses it."""

import asyncio
from contextlib import asynccontextmanager

import aiohttp


@asynccontextmanager
async def stream(server, protocols=("console",), **options):
    url = f"http://127.0.0.1:{server.control_port}/console/stream"
    async with (
        aiohttp.ClientSession() as session,
        session.ws_connect(url, protocols=protocols, **options) as socket,
    ):
        yield socket


async def ask(socket, page="market", **view):
    await socket.send_json({"page": page, **view})
    return await socket.receive_json(timeout=30)


def snapshot(server, page="market", **view):
    async def once():
        async with stream(server) as socket:
            return await ask(socket, page, **view)

    return asyncio.run(once())
