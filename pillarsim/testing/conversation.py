"""The FIX conversation, as a failed test's report shows it."""

from collections.abc import Iterator
from typing import Final

from pillarsim.client import ClientError
from pillarsim.client.replies import Messages
from pillarsim.testing.simulator import Simulator

_MOST_SHOWN: Final = 100
_ARROWS: Final = {"in": "->", "out": "<-"}


def sections(simulator: Simulator) -> Iterator[tuple[str, str]]:
    """A title and a text for each session that has said anything since the reset."""
    if (ending := simulator.ending()) is not None:
        yield "pillar-sim has stopped", ending
        return
    try:
        said = {
            session.comp_id: record
            for session in simulator.control.sessions()
            if (record := simulator.control.messages(session.comp_id)).messages
        }
    except ClientError as error:
        yield "FIX conversation", f"It could not be fetched: {error}"
        return
    if not said:
        address = f"{simulator.host}:{simulator.fix_port}"
        yield "FIX conversation", f"No session has sent anything to {address}."
    for comp_id, record in said.items():
        yield f"FIX conversation of {comp_id} (-> sent, <- received)", _text(record)


def _text(record: Messages) -> str:
    shown = record.messages[-_MOST_SHOWN:]
    whole = record.complete and shown == record.messages
    lines = [] if whole else ["(earlier messages are left out)"]
    lines += [f"{m.time} {_ARROWS[m.direction]} {m.text}" for m in shown]
    return "\n".join(lines)
