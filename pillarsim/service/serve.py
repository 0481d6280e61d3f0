"""Brings the simulator up, runs it until a signal, and takes it down in order."""

import asyncio
import contextlib
import errno
import gc
import signal
import socket
from dataclasses import dataclass
from pathlib import Path

import structlog
from aiohttp import web

from gateway.message_log import MessageLog
from marketdata.sockets import Address
from pillarsim.control.api import control_app
from pillarsim.errors import SettingError, UserError
from pillarsim.service.banner import banner
from pillarsim.service.ready_file import ready_file
from pillarsim.service.simulator import Simulator
from pillarsim.settings.load import Settings

log = structlog.get_logger()


@dataclass(frozen=True)
class Options:
    fix: Address
    control: Address
    state: Path | None = None
    ready_file: Path | None = None
    fix_log: Path | None = None


def run(settings: Settings, options: Options) -> None:
    try:
        from uvloop import new_event_loop
    except ImportError:
        from asyncio import new_event_loop  # type: ignore[assignment]
    with asyncio.Runner(loop_factory=new_event_loop) as runner:
        runner.run(serve(settings, options))


async def serve(settings: Settings, options: Options) -> None:
    async with contextlib.AsyncExitStack() as stack:
        fix_socket = stack.enter_context(_listen("fix", options.fix))
        control_socket = stack.enter_context(_listen("control", options.control))
        fix = Address(options.fix.host, fix_socket.getsockname()[1])
        control = Address(options.control.host, control_socket.getsockname()[1])

        simulator = Simulator(settings, options.state, _message_log(options.fix_log))
        stack.callback(simulator.close)
        for number in signal.SIGINT, signal.SIGTERM:
            asyncio.get_running_loop().add_signal_handler(number, simulator.stopping.set)

        if settings.feeds:
            stack.push_async_callback(simulator.publishing.stop)
            await simulator.publishing.start()
            if simulator.stopping.is_set():
                return
        # The servers take the sockets over, so each gets a copy of its own to close.
        await simulator.fix.start(fix_socket.dup())
        stack.push_async_callback(_log_firms_out, simulator)
        runner = web.AppRunner(control_app(simulator), access_log=None, shutdown_timeout=1)
        await runner.setup()
        stack.push_async_callback(runner.cleanup)
        await web.SockSite(runner, control_socket.dup()).start()
        fix_socket.close()
        control_socket.close()

        _tune_garbage_collector()
        ready = stack.enter_context(ready_file(options.ready_file, fix.port, control.port))
        print(banner(simulator, fix, control), flush=True)
        ready()
        await simulator.stopping.wait()
    if simulator.failure is not None:
        raise simulator.failure


def _listen(table: str, address: Address) -> socket.socket:
    family = socket.AF_INET6 if ":" in address.host else socket.AF_INET
    try:
        return socket.create_server(address, family=family)
    except (OSError, TypeError) as error:
        if getattr(error, "errno", None) == errno.EADDRINUSE:
            mend = f"stop what is using it, or choose another with --{table}-port"
            raise SettingError(f"{table}.port {address.port} is already in use: {mend}") from None
        why = str(getattr(error, "strerror", error)).partition(" (while")[0]
        mend = f"check {table}.host and {table}.port"
        raise SettingError(f"cannot listen on {address} ({why}): {mend}") from None


def _message_log(folder: Path | None) -> MessageLog | None:
    try:
        return None if folder is None else MessageLog(folder)
    except OSError as error:
        raise UserError(
            f"--fix-log {folder} is not a folder to write in: {error.strerror}"
        ) from None


def _tune_garbage_collector() -> None:
    """The order path makes few cycles, and each full collection walks every resting order."""
    gc.freeze()
    gc.set_threshold(50_000, 20, 100)


async def _log_firms_out(simulator: Simulator) -> None:
    simulator.begin()
    simulator.gateway.log_out_all("the simulator is shutting down")
    simulator.fix.hang_up()
    simulator.commit()
    await simulator.fix.stop()
