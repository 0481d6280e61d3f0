"""One replay, from the file to the result."""

import errno
import re
import secrets
import signal
import sqlite3
import sys
from contextlib import ExitStack
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Final

from msgspec import Struct

from gateway.accounts import Profile
from gateway.wire.timestamps import WallClock
from marketdata.sockets import Address
from pillarsim.errors import UserError
from pillarsim.initiator import Credentials
from pillarsim.printing import printable
from pillarsim.replay.flow import Flow
from pillarsim.replay.results.result import Result, result_of
from pillarsim.replay.results.tally import Tally
from pillarsim.replay.results.terminal import Progress
from pillarsim.replay.sending.connection import Connection
from pillarsim.replay.sending.pace import Pace
from pillarsim.replay.sending.seating import seat
from pillarsim.replay.sending.sender import Sender
from pillarsim.replay.sources.detection import open_recording
from pillarsim.replay.venue import config_for, mpid_for
from pillarsim.settings.kinds import COMP_ID
from pillarsim.testing.child import Child

INTERRUPTED: Final = "it was interrupted"
MOST_CONNECTIONS: Final = 900
"""select takes no descriptor above 1,023."""

_COMP_ID: Final = re.compile(COMP_ID)
_PRINTED_BAD_LINES: Final = 20


class Plan(Struct, kw_only=True):
    file: Path
    addresses: list[Address]
    """The partitions, in order. With none, a simulator is started."""
    comp_ids: list[str]
    mpids: list[str]
    target_comp_id: str | None
    profile: Profile
    password: str | None
    symbol: str
    pace: Pace | None
    limit: int | None
    window: int | None
    timeout: float


def run(plan: Plan) -> tuple[Result, Tally]:
    with ExitStack() as stack:
        scratch = Path(stack.enter_context(TemporaryDirectory(prefix="pillar-sim-")))
        progress = Progress()
        stack.callback(progress.clear)
        flow = _read(plan, scratch, progress)
        pace, sessions = _pace(plan, flow), _sessions(plan, flow)
        addresses = plan.addresses or [_start_simulator(flow, sessions, scratch, stack)]
        wall = WallClock()
        partitions: list[list[Connection]] = [[] for _ in addresses]
        for address, connections in zip(addresses, partitions, strict=True):
            for credentials in sessions:
                connections.append(
                    Connection(address, credentials, wall, flow.prefix, plan.timeout)
                )
                stack.callback(connections[-1].close)
        seats = seat(list(flow.firms), [each.comp_id for each in sessions])
        sender = Sender(flow, pace, partitions, seats, wall, plan.window, plan.timeout)
        for number in signal.SIGINT, signal.SIGTERM:
            before = signal.signal(number, lambda number, frame: sender.stop(INTERRUPTED))
            stack.callback(signal.signal, number, before)
        sender.run(partial(progress.sending, flow.total))
        return result_of(printable(plan.file.absolute().name), flow, pace, sender), sender.tally


def _read(plan: Plan, scratch: Path, progress: Progress) -> Flow:
    try:
        flow = Flow(open_recording(plan.file, scratch, plan.symbol), plan.profile, scratch)
        flow.prepare(plan.limit, progress.reading)
    except UserError as error:
        named = str(error).startswith(str(plan.file))
        raise UserError(str(error) if named else f"{plan.file} {error}") from None
    except (OSError, sqlite3.Error) as error:
        if isinstance(error, OSError) and error.errno != errno.ENOSPC:
            raise UserError(f"{plan.file} cannot be read: {error.strerror}") from None
        raise UserError(f"no room for temporary files ({error}): set TMPDIR") from None
    progress.clear()
    listed = flow.recording.first_bad_lines[:_PRINTED_BAD_LINES]
    problems = [f"line {bad.line}: {bad.problem}" for bad in listed]
    if more := flow.recording.bad_lines - len(listed):
        problems.append(f"{more:,} more bad lines")
    for problem in problems:
        print(printable(f"pillar-sim: {plan.file}: {problem}"), file=sys.stderr)
    return flow


def _pace(plan: Plan, flow: Flow) -> Pace:
    if plan.pace is None:
        return Pace() if flow.start is None else Pace(speed=1)
    if plan.pace.speed and flow.start is None:
        raise UserError(f"{plan.file} has no times to follow: give --rate, or --speed max")
    return plan.pace


def _sessions(plan: Plan, flow: Flow) -> list[Credentials]:
    names = plan.comp_ids or [firm or "FIRM1" for firm in flow.firms]
    password, mpids = plan.password, plan.mpids
    if not plan.addresses and not plan.comp_ids:
        names = [
            n if _COMP_ID.fullmatch(n) else f"FIRM-{place}" for place, n in enumerate(names, 1)
        ]
        del names[MOST_CONNECTIONS:]
    names = list(dict.fromkeys(names))
    if len(names) * max(len(plan.addresses), 1) > MOST_CONNECTIONS:
        raise UserError(f"that takes over {MOST_CONNECTIONS} connections: give fewer --comp-id")
    if plan.profile is Profile.PILLAR and not plan.addresses:
        password = password or secrets.token_hex(8)
        mpids = mpids or list(map(mpid_for, range(len(names))))
    if len(mpids) not in (0, 1, len(names)):
        raise UserError(f"give --mpid once, or once for each of the {len(names)} sessions")
    on_chicago = not plan.addresses and flow.recording.settings.get("venue") == "chicago"
    target = plan.target_comp_id or ("XCHI" if on_chicago else "XNYS")
    return [
        Credentials(
            name, target, plan.profile, password, mpids[place % len(mpids)] if mpids else None
        )
        for place, name in enumerate(names)
    ]


def _start_simulator(
    flow: Flow, sessions: list[Credentials], scratch: Path, stack: ExitStack
) -> Address:
    config = scratch / "sim.toml"
    config.write_text(config_for(flow, sessions))
    child = Child(config, feeds=False)
    stack.callback(child.stop)
    return Address("127.0.0.1", child.ports.fix_port)
