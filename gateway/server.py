"""The TCP server: a thin asyncio adapter around each Link."""

import asyncio
import math
import socket
from typing import Final, Protocol, cast

from gateway.gateway import Gateway
from gateway.message_log import MessageLog
from gateway.wire.timestamps import WallClock

MAX_UNREAD_BYTES: Final = 64 * 2**20
"""A firm this far behind is disconnected. It gets everything by resend."""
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
        self.connections: set[Connection] = set()
        self.ready: dict[Connection, None] = {}
        self._server: asyncio.Server | None = None

    async def start(self, listener: socket.socket) -> None:
        loop = asyncio.get_running_loop()
        self._server = await loop.create_server(
            lambda: Connection(self), sock=listener, backlog=512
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

    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        self.transport = cast(asyncio.Transport, transport)
        self._host.begin()
        self.link = self._host.gateway.connect(self._mark_ready)
        if self._server.message_log is not None:
            self.link.on_frame = lambda text: self._log("in ", text)
        self._server.connections.add(self)
        self._mark_ready()
        self._host.commit()

    def data_received(self, data: bytes) -> None:
        self.link.feed(data)
        self._work()

    def eof_received(self) -> None:
        """The transport closes only once all is written, and the peer may never read it."""
        self._lose("the firm closed the connection")

    def connection_lost(self, exc: Exception | None) -> None:
        self._server.connections.discard(self)
        self.closed.set_result(None)
        if self._timer is not None:
            self._timer.cancel()
        self._lose("the connection was lost")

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
            transport.write(b"".join(frames))
            if self._server.message_log is not None:
                for frame in frames:
                    self._log("out", frame.decode("latin-1"))
        if not self._writable and transport.get_write_buffer_size() > MAX_UNREAD_BYTES:
            transport.abort()
        elif outbox.closing:
            self._linger()
        elif (deadline := self.link.deadline()) < self._timer_due:
            self._set_timer(deadline)

    def _lose(self, why: str) -> None:
        self._host.begin()
        self.link.lost(why)
        self._host.commit()

    def _work(self) -> None:
        """One slice. Reading pauses while there is a backlog, so TCP slows the sender."""
        self._host.begin()
        try:
            backlog = self.link.work()
        finally:
            self._server.ready[self] = None
            self._host.commit()
        if backlog != self._backlog and not self.transport.is_closing():
            self._backlog = backlog
            (self.transport.pause_reading if backlog else self.transport.resume_reading)()
        if backlog:
            self._continue()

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
        self._timer_due = math.inf
        self._host.begin()
        self.link.tick()
        self._mark_ready()
        self._host.commit()

    def _linger(self) -> None:
        self._lingering = True
        if self._timer is not None:
            self._timer.cancel()
        if self.transport.is_closing():
            return
        if self._backlog:
            self._backlog = False
            self.transport.resume_reading()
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
