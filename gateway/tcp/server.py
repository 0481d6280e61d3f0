"""The TCP server: a thin asyncio adapter around each Link."""

import asyncio
import math
import socket
from typing import Final, Protocol, cast

from gateway.gateway import Gateway
from gateway.message_log import MessageLog
from gateway.tcp.lobby import Lobby
from gateway.tcp.vigil import Vigil
from gateway.transcript import Passage, Tap, Transcripts
from gateway.wire.timestamps import WallClock

MAX_UNREAD_BYTES: Final = 64 * 2**20
"""A firm this far behind is disconnected. It gets everything by resend."""
MAX_STRANGERS: Final = 1024
"""Connections that are not logged on."""
LINGER_SECONDS: Final = 1.0
"""How long a peer has to read our last words. Closing at once could reset the connection."""


class Host(Protocol):
    """Brackets each batch of work. `commit` journals it, then calls `FixServer.flush`."""

    gateway: Gateway
    wall: WallClock

    def begin(self) -> None: ...

    def commit(self) -> None: ...


class FixServer:
    def __init__(self, host: Host, message_log: MessageLog | None) -> None:
        self.host = host
        self.message_log = message_log
        self.transcripts = Transcripts()
        self.connections: set[Connection] = set()
        self.ready: dict[Connection, None] = {}
        self.lobby = Lobby("fix", MAX_STRANGERS)
        self.vigil = Vigil(0)
        self.max_unread = MAX_UNREAD_BYTES
        self._server: asyncio.Server | None = None

    async def start(self, listener: socket.socket) -> None:
        loop = asyncio.get_running_loop()
        self._server = await loop.create_server(
            lambda: Connection(self), sock=listener, backlog=self.lobby.places
        )

    def flush(self) -> None:
        ready, self.ready = self.ready, {}
        for connection in ready:
            connection.flush()

    def hang_up(self) -> None:
        """Ends every connection, after what is already in its outbox."""
        for connection in self.connections:
            connection.link.lost("the simulator closed the connection")

    async def stop(self) -> None:
        if self._server is not None:
            self._server.close()
        if self.connections:
            closed = [connection.closed for connection in self.connections]
            await asyncio.wait(closed, timeout=LINGER_SECONDS)
        for connection in list(self.connections):
            connection.transport.abort()
        if self.message_log is not None:
            self.message_log.close()


class Connection(asyncio.Protocol):
    transport: asyncio.Transport

    def __init__(self, server: FixServer) -> None:
        self._server = server
        self._host = server.host
        self._loop = asyncio.get_running_loop()
        self.closed: asyncio.Future[None] = self._loop.create_future()
        self._timer: asyncio.TimerHandle | None = None
        self._timer_due = math.inf
        self._backlog = False
        self._next_slice: asyncio.Handle | None = None
        self._writable = True
        self._lingering = False
        self._reading = True
        self._sent_all = False
        self._firm_has_closed = False
        self._why_lost = "the connection was lost"

    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        self.transport = cast(asyncio.Transport, transport)
        self._host.begin()
        self.link = self._host.gateway.connect(self._mark_ready)
        self._tap = Tap(self._server.transcripts, self.link, self._host.wall)
        if self._server.message_log is not None:
            self.link.on_frame = lambda text: self._log("in ", text)
        self._server.connections.add(self)
        self._server.lobby.enter(self.transport)
        self._mark_ready()
        self._host.commit()

    def data_received(self, data: bytes) -> None:
        self.link.feed(data)
        self._work(data)
        self._server.vigil.note_read(self._host.wall.monotonic)

    def eof_received(self) -> bool:
        """The transport closes only once all is written, and the peer may never read it."""
        self._sent_all = self._firm_has_closed = True
        if self.link.waiting:
            return True  # it stays open until the throttle's queue has been answered
        self._lose("the firm closed the connection")
        return False

    def connection_lost(self, exc: Exception | None) -> None:
        self._server.connections.discard(self)
        self._server.lobby.leave(self.transport)
        self.closed.set_result(None)
        self._firm_has_closed |= exc is not None
        if self._timer is not None:
            self._timer.cancel()
        self._lose(self._why_lost)

    def pause_writing(self) -> None:
        self._writable = False

    def resume_writing(self) -> None:
        self._writable = True
        self._continue()

    def flush(self) -> None:
        transport, outbox = self.transport, self.link.outbox
        if transport.is_closing() or self._lingering:
            return
        if (self._writable or outbox.replay is None) and (frames := outbox.take()):
            data = b"".join(frames)
            transport.write(data)
            self._tap.add(Passage.OUT, data)
            if self._server.message_log is not None:
                for frame in frames:
                    self._log("out", frame.decode("latin-1"))
        if not self._writable and (
            transport.get_write_buffer_size() + outbox.behind_replay > self._server.max_unread
        ):
            self._why_lost = f"the firm left over {self._server.max_unread} bytes unread"
            self._tap.close(Passage.VENUE_CLOSE)
            transport.abort()
        elif outbox.closing:
            self._linger()
        elif (deadline := self.link.deadline()) < self._timer_due:
            self._set_timer(deadline)

    def _lose(self, why: str) -> None:
        self._host.begin()
        self._tap.close(Passage.FIRM_CLOSE if self._firm_has_closed else Passage.VENUE_CLOSE)
        self.link.lost(why)
        self._host.commit()

    def _work(self, arrived: bytes = b"") -> None:
        """One slice. Reading pauses while there is a backlog, so TCP slows the sender."""
        self._host.begin()
        if arrived:
            self._tap.add(Passage.IN, arrived)
        try:
            self._backlog = self.link.work()
        finally:
            self._server.ready[self] = None
            self._host.commit()
        if self.link.logged_on:
            self._server.lobby.leave(self.transport)
        self._read(self._lingering or not (self._backlog or self.link.full))
        if self._backlog:
            self._continue()
        elif self._sent_all and not self.link.waiting:
            self._lose("the firm closed the connection")

    def _read(self, wanted: bool) -> None:
        if wanted != self._reading and not self._sent_all and not self.transport.is_closing():
            self._reading = wanted
            (self.transport.resume_reading if wanted else self.transport.pause_reading)()

    def _continue(self) -> None:
        waiting_for_peer = self.link.outbox.replay is not None and not self._writable
        if self._backlog and self._next_slice is None and not waiting_for_peer:
            self._next_slice = self._loop.call_soon(self._work_again)

    def _work_again(self) -> None:
        self._next_slice = None
        self._work()

    def _mark_ready(self) -> None:
        self._server.ready[self] = None

    def _set_timer(self, deadline: float) -> None:
        """Only ever moved earlier. If it fires too soon, nothing happens and it is set again."""
        if self._timer is not None:
            self._timer.cancel()
        self._timer_due = deadline
        delay = min(deadline - self._host.wall.monotonic, 3600.0)
        self._timer = self._loop.call_later(delay + 0.002, self._tick)

    def _tick(self) -> None:
        if self.link.waiting:
            self._work()
        self._timer_due = math.inf
        self._host.begin()
        self.link.tick()
        self._mark_ready()
        self._host.commit()

    def _linger(self) -> None:
        self._lingering = True
        self._tap.close(Passage.VENUE_CLOSE)
        if self._timer is not None:
            self._timer.cancel()
        if self.transport.is_closing():
            return
        self._server.lobby.enter(self.transport)
        self._read(True)
        try:
            self.transport.write_eof()
        except OSError:
            self.transport.abort()
        else:
            self._close_when_idle(math.inf)

    def _close_when_idle(self, unread_before: float) -> None:
        unread = self.transport.get_write_buffer_size()
        if unread < unread_before:
            self._timer = self._loop.call_later(LINGER_SECONDS, self._close_when_idle, unread)
        else:
            self.transport.abort()

    def _log(self, direction: str, text: str) -> None:
        assert self._server.message_log is not None
        self._server.message_log.write(self.link.comp_id, self._host.wall.stamp, direction, text)
