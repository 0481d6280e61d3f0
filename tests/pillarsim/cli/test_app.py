import pytest

from pillarsim import __version__


def test_the_version_is_printed(command):
    assert command("--version") == (0, f"pillar-sim {__version__}\n", "")


@pytest.mark.parametrize("name", ["serve", "send", "listen", "dictionary"])
def test_each_subcommands_help_has_an_example(command, name):
    status, out, _ = command(name, "--help")
    assert (status, "Example" in out) == (0, True)
