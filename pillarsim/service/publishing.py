"""Starts the publisher process, feeds it and restarts it. Nothing here ever waits for it."""

import asyncio
import contextlib
import os
import socket
import sys
from collections.abc import Callable
from typing import Final, get_args

import structlog
from msgspec.structs import replace

from exchange.events import Published
from marketdata import pipe
from marketdata.feeds import FEEDS
from marketdata.listing import listing_of
from marketdata.publisher.pcap import PcapFile
from marketdata.sockets import Address
from pillarsim.errors import SettingError
from pillarsim.market.sequencer import Sequencer, Step
from pillarsim.service.listening import listen
from pillarsim.settings.feeds import read_recovery, request_address
from pillarsim.settings.load import Settings

MAX_BACKLOG_BYTES: Final = 32 * 2**20
"""A publisher this far behind is replaced, and the feeds begin again from the present."""
RESTART_SECONDS: Final = 0.5
START_SECONDS: Final = 30.0
ANSWER_SECONDS: Final = 2.0

_BEHIND: Final = "the publisher fell too far behind"
_PUBLISHED: Final = frozenset(get_args(Published))
"""Looked up, as isinstance would walk the union for each event of every order."""

log = structlog.get_logger()


def feed_start(settings: Settings, sequencer: Sequencer) -> pipe.Start:
    table, depth = settings.file.marketdata, "integrated" in settings.feeds
    return pipe.Start(
        time=sequencer.time,
        mic=settings.venue.mic,
        market_id=settings.venue.market_id,
        addresses=settings.feeds,
        interface=table.interface,
        ttl=table.ttl,
        listings=[listing_of(core, depth) for core in sequencer.cores.values()],
        recovery=read_recovery(table),
        request_server=request_address(table),
        pcap=table.pcap,
        priming_seconds=table.priming_seconds,
    )


def product_id(name: str, settings: Settings) -> int:
    no_symbols = pipe.Start(0, settings.venue.mic, settings.venue.market_id, {}, "", 0, [])
    return FEEDS[name](no_symbols).product_id


def feed_news(steps: list[Step]) -> pipe.News:
    return pipe.News(
        [(step.time, e) for step in steps for e in step.events if type(e) in _PUBLISHED]  # type: ignore[misc]
    )


class Publishing:
    def __init__(self, snapshot: Callable[[], pipe.Start], stopping: asyncio.Event) -> None:
        self.up = False
        self.restarts = 0
        self.resumed = False
        """The simulator took up an earlier run's day, so handlers have seen these feeds before."""
        self.request_server: Address | None = None
        self._snapshot = snapshot
        self._stopping = stopping
        self._process: asyncio.subprocess.Process | None = None
        self._supervisor: asyncio.Task[None] | None = None
        self._unanswered = 0
        self._answered = asyncio.Event()
        self._complaint = ""
        self._listener: socket.socket | None = None
        self._priming_seconds = 0
        self._has_begun = False
        """The present feeds have been sent, so a publisher that takes them over fails over."""

    @property
    def pid(self) -> int | None:
        return None if self._process is None else self._process.pid

    async def start(self) -> None:
        start = self._snapshot()
        self._priming_seconds, self._has_begun = start.priming_seconds, self.resumed
        if start.pcap is not None:
            _check_pcap(start.pcap)
        if start.request_server is not None:
            # We hold the socket, so that its port and its callers wait for a restarted publisher.
            self._listener = listen(start.request_server, "marketdata.request_")
            self.request_server = start.request_server._replace(
                port=self._listener.getsockname()[1]
            )
        self._supervisor = asyncio.create_task(self._supervise())
        await self.caught_up(START_SECONDS)
        if not self.up and not self._stopping.is_set():
            raise SettingError(self._complaint or "the market data publisher did not start")

    async def caught_up(self, seconds: float = ANSWER_SECONDS) -> None:
        """Waits, but not for long, until the feeds have sent their latest reset."""
        with contextlib.suppress(TimeoutError):
            await asyncio.wait_for(self._answered.wait(), seconds + self._priming_seconds)

    def restart_feeds(self) -> None:
        self._has_begun = False
        if self._process is not None:
            self._begin_feeds()

    def publish(self, steps: list[Step]) -> None:
        if self._process is not None and (news := feed_news(steps)).events:
            self.send(news)

    async def stop(self) -> None:
        process = self._process
        if self._supervisor is not None:
            self._supervisor.cancel()
        if self._listener is not None:
            self._listener.close()
        if process is not None and process.stdin is not None:
            process.stdin.close()
            try:
                await asyncio.wait_for(process.wait(), ANSWER_SECONDS)
            except TimeoutError:
                _kill(process)
                await process.wait()

    def _begin_feeds(self) -> None:
        self._unanswered += 1
        self._answered.clear()
        self.send(replace(self._snapshot(), failover=self._has_begun))

    def send(self, record: pipe.Start | pipe.News) -> None:
        process = self._process
        if process is None or process.stdin is None or process.stdin.is_closing():
            return
        process.stdin.write(pipe.encode(record))
        if process.stdin.transport.get_write_buffer_size() > MAX_BACKLOG_BYTES:
            self._complaint = _BEHIND
            process.stdin.transport.abort()
            _kill(process)

    async def _supervise(self) -> None:
        while True:
            self._complaint = ""
            try:
                await self._run_once()
            except OSError as error:
                self._complaint = f"cannot run the publisher: {error}"
            started = self.up or self.restarts
            self.up, self._process = False, None
            self._answered.set()
            # A signal to the whole process group ends the publisher too, which is no fault.
            if not started or self._stopping.is_set():
                return
            log.error("the publisher ended; restarting it", why=self._complaint or "unknown")
            self.restarts += 1
            await asyncio.sleep(RESTART_SECONDS)

    async def _run_once(self) -> None:
        # It imports from where we do, and not from a `marketdata` in the working directory.
        command = sys.executable, "-P", "-m", "marketdata.publisher"
        descriptors = [] if self._listener is None else [self._listener.fileno()]
        process = await asyncio.create_subprocess_exec(
            *command,
            *map(str, descriptors),
            pass_fds=descriptors,
            stdin=asyncio.subprocess.PIPE,
            stdout=asyncio.subprocess.PIPE,
            stderr=asyncio.subprocess.STDOUT,
            env={**os.environ, "PYTHONPATH": os.pathsep.join(sys.path)},
        )
        assert process.stdout is not None
        self._process, self._unanswered = process, 0
        self._begin_feeds()
        async for raw in process.stdout:
            line = raw.decode(errors="replace").strip()
            if line != pipe.READY:
                self._complaint = line
                if self.up or self.restarts:
                    log.warning("the publisher reports a fault", fault=line)
                continue
            self.up = True
            self._unanswered -= 1
            if not self._unanswered:
                self._has_begun = True
                self._answered.set()
        status = await process.wait()
        if status < 0 and self._complaint != _BEHIND:
            self._complaint = f"the publisher was ended by signal {-status}"
        self._complaint = self._complaint or f"the publisher exited with status {status}"


def _check_pcap(path: str) -> None:
    """Once we are running, a file that cannot be written only stops the recording."""
    try:
        PcapFile(path).close()
    except OSError as error:
        raise SettingError(
            f"marketdata.pcap: cannot record in {path} ({error.strerror or error}): "
            "name another file"
        ) from None


def _kill(process: asyncio.subprocess.Process) -> None:
    with contextlib.suppress(ProcessLookupError):
        process.kill()
