"""Faults in the feeds and the Away Markets."""

from aiohttp import web

from pillarsim.service.simulator import Simulator


def routes(simulator: Simulator) -> list[web.RouteDef]:
    return []
