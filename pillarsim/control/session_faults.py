"""Faults in a FIX session."""

from aiohttp import web

from pillarsim.service.simulator import Simulator


def routes(simulator: Simulator) -> list[web.RouteDef]:
    return []
