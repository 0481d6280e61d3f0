"""The page at `/`, and under `/console/` what only the page calls."""

from aiohttp import web

from pillarsim.service.simulator import Simulator


def add_console(app: web.Application, simulator: Simulator) -> None:
    pass
