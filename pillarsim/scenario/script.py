"""A scenario that has been read and found free of mistakes."""

from collections.abc import Callable
from dataclasses import dataclass

from pillarsim.scenario.stage import Stage
from pillarsim.settings.load import Settings


@dataclass(frozen=True)
class Check:
    subject: str
    expected: str
    actual: str
    met: bool


Action = Callable[[Stage], list[Check] | None]


@dataclass(frozen=True)
class Statement:
    line: int
    text: str
    action: Action


@dataclass(frozen=True)
class Scenario:
    name: str
    """The path as it was given, or a shipped scenario's name."""
    title: str
    settings: Settings
    start: int
    statements: tuple[Statement, ...]
    foreseen: frozenset[str]
    """The requests that the file expects to be rejected. Any other reject is a miss."""
