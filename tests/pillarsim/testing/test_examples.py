"""The examples run as a firm would run them."""

import os
import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
import yaml

from pillarsim.client import Control
from pillarsim.testing import Simulator

pytest_plugins = ["pytester"]

ROOT = Path(__file__).resolve().parents[3]
EXAMPLES = ROOT / "examples"
PLUGINS = "-p", "pytest_asyncio.plugin", "-p", "xdist"


@pytest.fixture(scope="module")
def simulator():
    with Simulator.start(feeds=True) as simulator:
        yield simulator


def run_job(firm, script, *more):
    """Its pip command must name what the tests need. Its pytest command is run."""
    for file in *EXAMPLES.glob("*.py"), EXAMPLES / "pytest.ini":
        shutil.copy(file, firm.path)
    install, test = map(shlex.split, script)
    wanted = "python -m pip install 'pillar-sim @ $PILLAR_SIM_SOURCE' pytest pytest-asyncio"
    assert (install[:7], test[:3]) == (shlex.split(wanted), ["python", "-m", "pytest"])
    result = firm.runpytest_subprocess(*PLUGINS, *test[3:], *more)
    assert (firm.path / "reports" / "pytest.xml").exists()
    return result


def test_the_github_job_passes_the_firms_tests(firm, monkeypatch):
    monkeypatch.setenv("PYTEST_XDIST_AUTO_NUM_WORKERS", "1")
    job = yaml.safe_load((EXAMPLES / "ci" / "github-actions.yml").read_text())["jobs"]["pillar-sim"]
    script = [step["run"] for step in job["steps"] if "run" in step]
    run_job(firm, script).assert_outcomes(passed=4)


@pytest.mark.multicast
def test_the_gitlab_job_passes_them_against_the_shipped_venue(firm, serve, monkeypatch):
    job = yaml.safe_load((EXAMPLES / "ci" / "gitlab-ci.yml").read_text())["pillar-sim"]
    assert job["variables"]["PILLAR_SIM_URL"] == f"http://{job['services'][0]['alias']}:8080"
    for name, value in job["variables"].items():
        monkeypatch.setenv(name, value)
    server = serve(None, "--fix-port=0", "--control-port=0")
    monkeypatch.setenv("PILLAR_SIM_URL", f"http://127.0.0.1:{server.control_port}")
    monkeypatch.setenv("PILLAR_SIM_FIX", f"127.0.0.1:{server.fix_port}")
    # Multicast does not leave a service container.
    run_job(firm, job["script"], "-k", "not feed").assert_outcomes(passed=3)
    assert Control(os.environ["PILLAR_SIM_URL"]).clock().speed == 0


def test_the_asyncio_client_buys(simulator):
    simulator.reset()
    command = [sys.executable, "-S", EXAMPLES / "asyncio_client.py", simulator.host]
    out = subprocess.check_output([*command, str(simulator.fix_port)], text=True, timeout=60)
    assert re.fullmatch(r"OrdStatus 0: 0 filled .*\nOrdStatus 2: 100 filled at 50.10* \n", out)


def test_the_feed_handler_prints_each_quote_once(simulator):
    address = simulator.control.feeds().channels["bbo"].a
    command = [sys.executable, "-S", EXAMPLES / "feed_handler.py", address]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as handler:
        try:
            assert handler.stdout.readline().startswith("Waiting")
            simulator.reset()
            simulator.control.add_feed_fault("bbo", "double")
            simulator.counterparty.buy(200, "ACME", "49.95")
            simulator.counterparty.sell(300, "ACME", "50.05")
            assert [handler.stdout.readline() for _ in range(2)] == [
                "ACME 200 x 49.9500 / 0.0000 x 0\n",
                "ACME 200 x 49.9500 / 50.0500 x 300\n",
            ]
        finally:
            handler.kill()
