"""Where one trading day ends in a journal, and the next begins."""

from exchange.commands import BeginPhase, Command
from exchange.events import Event
from exchange.terms import Phase


def begins_day(command: Command, events: list[Event]) -> bool:
    """A core that is first opened overnight gets the same command, but nothing changes in it."""
    return isinstance(command, BeginPhase) and command.phase is Phase.OVERNIGHT and bool(events)
