import socket

import pytest
from hypothesis import HealthCheck, settings

pytest.register_assert_rewrite("tests.rigs")

from pillarsim.build import IS_COMPILED  # noqa: E402
from tests.rigs.process import CONFIG, Server  # noqa: E402

settings.register_profile(
    "seeded", derandomize=True, deadline=None, suppress_health_check=[HealthCheck.too_slow]
)
settings.load_profile("seeded")


def pytest_runtest_setup(item):
    if item.get_closest_marker("uncompiled") and IS_COMPILED:
        pytest.skip("patches what is compiled here")
    if item.get_closest_marker("multicast") and not _only_loopback_is_up():
        pytest.skip("needs a network namespace with only loopback: run it with `make test`")


def _only_loopback_is_up():
    """A new namespace may list tunnel devices, but it has no route."""
    try:
        with open("/proc/net/route") as routes:  # noqa: PTH123
            return len(routes.readlines()) <= 1
    except OSError:
        return len(socket.if_nameindex()) == 1


@pytest.fixture
def serve(tmp_path):
    """Starts simulators, and stops them after the test. None may have logged a traceback."""
    servers = []

    def start(config=CONFIG, *arguments):
        servers.append(Server(tmp_path, config, arguments))
        return servers[-1]

    yield start
    for server in servers:
        server.stop()
    assert not any("Traceback" in server.stderr.read_text() for server in servers)
