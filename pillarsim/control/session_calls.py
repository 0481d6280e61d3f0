"""What a session has said, and how its client is judged."""

from aiohttp import web

from pillarsim.service.simulator import Simulator


def routes(simulator: Simulator) -> list[web.RouteDef]:
    return []
