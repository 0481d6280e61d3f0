"""The subcommands that provoke faults. Each adds one, lists them, or clears them."""

from collections.abc import Iterator, Mapping
from typing import Annotated, Any, cast, get_args

from msgspec.structs import asdict
from typer import Argument, Option

from pillarsim.cli.ctl.arguments import CompId, Mic, OnOrOff, Switch
from pillarsim.cli.ctl.command import Commands
from pillarsim.cli.ctl.layout import cell
from pillarsim.cli.ctl.refusals import flag
from pillarsim.client import Control, faults
from pillarsim.errors import UserError

commands = Commands("Faults")


def _kind(kinds: object) -> Any:
    names = ", ".join(get_args(kinds))
    return Argument(metavar="KIND", help=f"{names}. Without one, its present faults are shown.")


Clear = Annotated[bool, Option("--clear", help="End all its faults.")]
Count = Annotated[int | None, Option(help="How many it strikes.")]
Probability = Annotated[float | None, Option(help="The chance that it strikes each, up to 1.")]
Seed = Annotated[int | None, Option(help="The same seed, the same strikes.")]


@commands.add(
    "session-fault FIRM1 drop_outbound --count 2",
    "session-fault FIRM1",
    "session-fault FIRM1 --clear",
)
def session_fault(
    api: Control,
    comp_id: CompId,
    kind: Annotated[str | None, _kind(faults.SessionKind)] = None,
    *,
    clear: Clear = False,
    count: Count = None,
    probability: Probability = None,
    seed: Seed = None,
    seconds: Annotated[float | None, Option(help="Of a delay, a silence or a hold.")] = None,
    messages: Annotated[
        str | None, Option(help="Which it strikes: application (the default), session or all.")
    ] = None,
    resends: Annotated[bool, Option("--resends", help="Strike resent messages too.")] = False,
    poss_dup: Annotated[bool, Option(help="Whether a duplicate has 43=Y.")] = True,
    text: Annotated[str | None, Option(help="The Logout's tag 58.")] = None,
    cl_ord_id: Annotated[str | None, Option(help="The order for cancel_unasked.")] = None,
) -> Iterator[str]:
    """Make a FIX session misbehave, or list or clear its faults."""
    options = _given(
        kind,
        clear,
        count=count,
        probability=probability,
        seed=seed,
        seconds=seconds,
        messages=messages,
        resends=resends or None,
        poss_dup=None if poss_dup else False,
        text=text,
        cl_ord_id=cl_ord_id,
    )
    if kind is not None:
        now = api.add_session_fault(comp_id, cast(faults.SessionKind, kind), **options)
    else:
        now = api.clear_session_faults(comp_id) if clear else api.session_faults(comp_id)
    yield from [f"Armed: {_terms(fault)}" for fault in now.faults] or ["No fault is armed"]
    for each in now.fired:
        struck = f"ClOrdID {each.cl_ord_id}" if each.seq is None else f"MsgSeqNum {each.seq}"
        yield f"Fired: {each.kind}, at {struck}"
    yield from (f"Held: the request {name}" for name in now.held)
    if now.silent or now.withheld:
        yield f"{'Silent' if now.silent else 'Delayed'}, with {now.withheld} messages waiting"


@commands.add("feed-fault bbo lose --line a --count 3", "feed-fault bbo", "feed-fault bbo --clear")
def feed_fault(
    api: Control,
    feed: Annotated[str, Argument(metavar="FEED", help="bbo, trades or integrated.")],
    kind: Annotated[str | None, _kind(faults.FeedKind)] = None,
    *,
    clear: Clear = False,
    line: Annotated[str | None, Option(help="a, b, or by default both.")] = None,
    count: Count = None,
    probability: Probability = None,
    seed: Seed = None,
) -> list[str]:
    """Lose, double or reorder a feed's packets, or list or clear its faults."""
    options = _given(kind, clear, line=line, count=count, probability=probability, seed=seed)
    if kind is not None:
        now = api.add_feed_fault(feed, cast(faults.FeedKind, kind), **options)
    else:
        now = api.clear_feed_faults(feed) if clear else api.feed_faults(feed)
    return [f"{feed}: {_terms(asdict(fault))}" for fault in now.faults] or [f"{feed}: no fault"]


@commands.add(
    "away-fault XNAS slow --delay-ms 200",
    "away-fault XNAS down --seconds 30",
    "away-fault XNAS",
    "away-fault XNAS --clear",
)
def away_fault(
    api: Control,
    mic: Mic,
    kind: Annotated[str | None, _kind(faults.AwayKind)] = None,
    *,
    clear: Clear = False,
    delay_ms: Annotated[float | None, Option(help="How much later a slow one answers.")] = None,
    self_help_after_ms: Annotated[
        float | None, Option(help="An answer later than this brings self-help. 1000 by default.")
    ] = None,
    no_self_help: Annotated[
        bool, Option("--no-self-help", help="No late answer brings self-help.")
    ] = False,
    seconds: Annotated[float | None, Option(help="It recovers after so long.")] = None,
) -> list[str]:
    """Make an Away Market slow, refusing or down, or show or clear its fault."""
    options = _given(
        kind,
        clear,
        delay_ms=delay_ms,
        self_help_after_ms=self_help_after_ms,
        no_self_help=no_self_help or None,
        seconds=seconds,
    )
    if options.pop("no_self_help", False):
        if self_help_after_ms is not None:
            raise UserError("give --self-help-after-ms or --no-self-help, not both")
        options["self_help_after_ms"] = None
    if kind is not None:
        return _condition(mic, api.add_away_fault(mic, cast(faults.AwayKind, kind), **options))
    return _condition(mic, api.clear_away_faults(mic) if clear else api.away_faults(mic))


@commands.add("self-help XNAS on", "self-help XNAS off")
def self_help(api: Control, mic: Mic, switch: OnOrOff) -> list[str]:
    """Declare or revoke self-help: an Away Market's quotes then count for nothing."""
    call = api.declare_self_help if switch is Switch.ON else api.revoke_self_help
    return _condition(mic, call(mic))


def _given(kind: str | None, clear: bool, **options: object) -> dict[str, Any]:
    given = {key: value for key, value in options.items() if value is not None}
    if kind is not None and clear:
        raise UserError("--clear ends every kind of fault: give it without one")
    if kind is None and given:
        raise UserError(f"{flag(next(iter(given)))} is for a new fault: name its kind")
    return given


def _terms(fault: Mapping[str, object]) -> str:
    terms = (
        f"{key.replace('_', '-')} {cell(value)}"
        for key, value in fault.items()
        if key != "kind" and value is not None
    )
    return ", ".join([str(fault["kind"]), *terms])


def _condition(mic: str, now: faults.AwayFaults) -> list[str]:
    fault = "; ".join(_terms(asdict(each)) for each in now.faults) or "no fault"
    return [f"{mic}: {fault}; {'under' if now.self_help else 'not under'} self-help"]
