"""One feed from one reset to the next: its lines, and its retransmission and refresh groups."""

from collections.abc import Iterable, Iterator

from marketdata import pipe
from marketdata.feeds import FEEDS
from marketdata.publisher.lines import Lines
from marketdata.publisher.outbox import Group, Outbox
from marketdata.publisher.requests.backlog import Backlog, Load, NumberedLoad
from marketdata.publisher.requests.history import History
from marketdata.xdp.message import Message
from marketdata.xdp.packets import FAILOVER, HEARTBEAT, ORIGINAL, SEQUENCE_RESET, packet_loads


class Channel:
    def __init__(self, name: str, start: pipe.Start, outbox: Outbox) -> None:
        self.feed = FEEDS[name](start)
        self.indexes = frozenset(self.feed.indexes)
        self.recovery = recovery = start.recovery.get(name, pipe.Recovery())
        self.history = History(keeps=recovery.retransmission is not None)
        self.retransmissions = Backlog()
        self.refreshes = Backlog()
        self._name = name
        self._failover = start.failover
        self._outbox = outbox
        self.lines = Lines(outbox, start.addresses[name], recovery.b)
        self._retransmission_group = Group(outbox, recovery.retransmission)
        self._refresh_group = Group(outbox, recovery.refresh)
        self._refresh_seq = 1
        self._has_begun = False

    def prime(self) -> None:
        """Until `begin`, the heartbeats that follow this one are numbered 1 too."""
        self.lines.send(HEARTBEAT, 1, [])

    def begin(self) -> None:
        self._has_begun = True
        self._send(FAILOVER if self._failover else SEQUENCE_RESET, [self.feed.reset()])
        state = self.feed.opening_state(self._failover)
        self._send(FAILOVER if self._failover else ORIGINAL, state)

    def take(self, change: pipe.Change) -> None:
        if isinstance(change, pipe.News):
            translate, events = self.feed.messages, change.events
            self._send(ORIGINAL, [m for time, event in events for m in translate(time, event)])
        elif change.feed != self._name:
            return
        elif isinstance(change, pipe.AddFault):
            self.lines.add_fault(change.fault)
        else:
            self.lines.clear_faults()

    def numbered(self, answer: Iterator[Load]) -> Iterator[NumberedLoad]:
        """The refresh group has numbers of its own."""
        for flag, load in answer:
            self._refresh_seq += len(load)
            yield flag, self._refresh_seq - len(load), load

    def send_due(self) -> None:
        for backlog, group in self._backlogs():
            for load in backlog.due(self._outbox.now):
                group.send(*load)
        self.lines.beat(self.history.next)
        self._retransmission_group.beat(self.history.next)
        self._refresh_group.beat(self._refresh_seq)

    def deadlines(self) -> Iterator[int]:
        for group in self.lines, self._retransmission_group, self._refresh_group:
            if group.addresses:
                yield group.heartbeat_due
        for backlog, _ in self._backlogs():
            if backlog.deadline is not None:
                yield backlog.deadline

    def _backlogs(self) -> list[tuple[Backlog, Group]]:
        """While the feed is primed it has nothing to answer with, so requests wait."""
        if not self._has_begun:
            return []
        return [
            (self.retransmissions, self._retransmission_group),
            (self.refreshes, self._refresh_group),
        ]

    def _send(self, flag: int, messages: Iterable[Message]) -> None:
        for load in packet_loads(messages):
            self.lines.send(flag, self.history.next, load)
            self.history.add(load)
