import asyncio

import pytest

from tests.rigs.fix import Exchange


@pytest.hookimpl(optionalhook=True)
def pytest_asyncio_loop_factories():
    """The server runs on uvloop, and on plain asyncio where that is missing."""
    factories = {"asyncio": asyncio.new_event_loop}
    try:
        import uvloop
    except ImportError:
        return factories
    return {**factories, "uvloop": uvloop.new_event_loop}


@pytest.fixture
def exchange():
    return Exchange()


@pytest.fixture(params=["STANDARD", "PILLAR"])
def comp_id(request):
    """Runs the test once in each profile."""
    return request.param


@pytest.fixture
def firm(exchange, comp_id):
    return exchange.log_on(comp_id)


@pytest.fixture
def standard(exchange):
    return exchange.log_on("STANDARD")


@pytest.fixture
def pillar(exchange):
    return exchange.log_on("PILLAR")


@pytest.fixture
def contra(exchange):
    return exchange.log_on("CONTRA")
