"""Each fixture opens a Floor. A test that takes one runs as written, and again mirrored."""

from functools import partial

import pytest

from tests.rigs.floor import Floor


@pytest.fixture(params=[False, True], ids=["as written", "mirrored"])
def mirrored(request):
    return request.param


@pytest.fixture
def nyse(mirrored):
    return partial(Floor, "nyse", mirrored)


@pytest.fixture
def chicago(mirrored):
    return partial(Floor, "chicago", mirrored)


@pytest.fixture(params=["nyse", "chicago"])
def either(request, mirrored):
    return partial(Floor, request.param, mirrored)
