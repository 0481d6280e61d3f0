"""Every command and subcommand, and the examples in its help."""

import shlex
from itertools import takewhile

from typer.main import get_command

from pillarsim.cli.app import app

ROOT = get_command(app)


def commands(command=ROOT, path=()):
    yield path, command
    for name in command.list_commands(None) if hasattr(command, "commands") else ():
        yield from commands(command.get_command(None, name), (*path, name))


def examples(command):
    """The arguments of each, without what is the shell's."""
    lines = [line for line in (command.epilog or "").splitlines() if line.startswith("pillar-sim ")]
    return [
        list(takewhile(lambda word: word not in (">", "|"), shlex.split(line)[1:]))
        for line in lines
    ]
