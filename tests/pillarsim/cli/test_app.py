import subprocess
import sys

import pytest

from pillarsim import __version__
from tests.pillarsim.cli.tree import ROOT, commands, examples

COMMANDS = dict(commands())


def test_the_version_is_printed(command):
    assert command("--version") == (0, f"pillar-sim {__version__}\n", "")


@pytest.mark.parametrize("path", COMMANDS, ids=" ".join)
def test_each_help_has_an_example_of_its_own_that_parses(command, monkeypatch, path):
    status, out, _ = command(*path, "--help")
    assert (status, " ".join(["pillar-sim", *path]) in out.partition("Example")[2]) == (0, True)
    ran = []
    for name, each in COMMANDS.items():
        monkeypatch.setattr(each, "callback", lambda name=name, **given: ran.append(name))
    for arguments in examples(COMMANDS[path]):
        ROOT.main(arguments, standalone_mode=False)
        assert ran.pop()[: len(path)] == path


def test_help_loads_neither_the_simulator_nor_a_client():
    script = (
        "import sys; from pillarsim.cli.app import app;"
        "app(['--help'], standalone_mode=False); print(*sys.modules, file=sys.stderr)"
    )
    ended = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    loaded = set(ended.stderr.split())
    assert "typer" in loaded
    assert not loaded & {
        "aiohttp",
        "exchange.core",
        "pillarsim.client",
        "pillarsim.cli.ctl.command",
    }
