import socket
import subprocess
import sys

import pytest

from pillarsim.client import ClientError, Control, ControlError
from pillarsim.testing import Simulator
from tests.rigs.process import CONFIG, eventually


def answers(url):
    try:
        return bool(Control(url, token="").health())
    except ControlError:
        return False


def test_a_config_keeps_its_venue_but_gives_up_its_ports(tmp_path, monkeypatch):
    monkeypatch.setenv("PILLAR_SIM_TOKEN", "for-another-simulator")
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        config = CONFIG.replace("port = 0", f"port = {port}")
        config = config.replace("[control]", '[control]\ntoken = "sesame"')
        config += f"[marketdata]\nrequest_port = {port}\npublisher_port = {port}\n"
        config += f'[marketdata.bbo]\na = "127.0.0.1:{port}"\n'
        (tmp_path / "sim.toml").write_text(f'{config}refresh = "127.0.0.2:{port}"')
        with Simulator.start(tmp_path / "sim.toml") as simulator:
            [bbo] = simulator.control.feeds().channels.values()
            with pytest.raises(ClientError, match=r"FIRM2 \(there are ALPHA, .*another counterpa"):
                simulator.counterparty.sync()
    (a, a_port), (refresh, refresh_port) = bbo.a.split(":"), bbo.refresh.split(":")
    assert (a, refresh, bbo.b) == ("127.0.0.1", "127.0.0.2", None)
    assert len({a_port, refresh_port, str(port)}) == 3
    assert simulator.ending() is not None


@pytest.mark.parametrize("forks", [False, True])
def test_it_ends_with_a_parent_that_is_killed(forks, tmp_path, monkeypatch):
    monkeypatch.setenv("TMPDIR", str(tmp_path))
    program = f"""if True:
        import os, sys
        from pillarsim.testing import Simulator
        simulator = Simulator.start()
        if not {forks} or os.fork():
            print(simulator.control.url, flush=True)
        sys.stdin.read()
        os._exit(0)
    """
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-c", program], text=True, **pipes) as parent:
        url = parent.stdout.readline().strip()
        assert answers(url)
        parent.kill()
        eventually(lambda: not answers(url))
    assert list(tmp_path.iterdir()) == []
