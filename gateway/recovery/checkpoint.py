"""All that a gateway remembers, but for its connections.

Journals store these by position: add fields only at the end, with a default.
"""

from msgspec import Struct

from exchange.events import Filled
from gateway.accounts import CancelOnDisconnect
from gateway.gateway import Gateway
from gateway.reports.executions import Execution
from gateway.reports.tickets import Ticket
from gateway.session.store import Page


class SavedSession(Struct, array_like=True):
    next_inbound: int
    next_outbound: int
    last_application_seq: int
    cancel_on_disconnect: CancelOnDisconnect
    frames: list[bytes]
    pages: list[Page]
    open: dict[str, int]
    past: dict[str, int]
    seen: list[str]
    held: list[str] = []


class SavedGateway(Struct, array_like=True):
    tickets: list[Ticket]
    """The rest name a ticket by its position here."""
    sessions: dict[str, SavedSession]
    blocked: list[str]
    last_exec_id: int
    fills: list[tuple[int, str, int, Filled]]
    amended: list[int]
    """The ExecIDs of those that no longer stand."""


def save_gateway(gateway: Gateway) -> SavedGateway:
    """The record shares parts with the gateway, so encode it before the next message."""
    tickets: list[Ticket] = []
    positions: dict[int, int] = {}

    def place(ticket: Ticket) -> int:
        position = positions.setdefault(id(ticket), len(tickets))
        if position == len(tickets):
            tickets.append(ticket)
        return position

    sessions = {}
    for comp_id, session in gateway.sessions.items():
        desk, store = gateway.desks[comp_id], session.store
        sessions[comp_id] = SavedSession(
            session.next_inbound,
            store.next_seq,
            session.last_application_seq,
            session.cancel_on_disconnect,
            store.frames,
            store.pages,
            {name: place(ticket) for name, ticket in desk.blotter.open.items()},
            {name: place(ticket) for name, ticket in desk.blotter.past.items()},
            list(desk.seen),
            [held.message.text for held in session.held],
        )
    executions = gateway.executions
    fills = executions.by_id.values()
    return SavedGateway(
        tickets,
        sessions,
        [mpid for mpid, firm in gateway.firms.items() if firm.blocked],
        executions.last_id,
        [(each.exec_id, each.exec_type, place(each.ticket), each.fill) for each in fills],
        [each.exec_id for each in fills if each.fill.trade_id not in executions.standing],
    )


def load_gateway(gateway: Gateway, saved: SavedGateway) -> None:
    """Into one that has had no connection. It may have sessions that the saved one lacked."""
    tickets, executions = saved.tickets, gateway.executions
    for comp_id, its in saved.sessions.items():
        session, desk = gateway.sessions[comp_id], gateway.desks[comp_id]
        session.next_inbound = its.next_inbound
        session.last_application_seq = its.last_application_seq
        session.cancel_on_disconnect = its.cancel_on_disconnect
        session.restore_held(its.held)
        store = session.store
        store.next_seq, store.frames, store.pages = its.next_outbound, its.frames, its.pages
        store.shelf = gateway.shelf
        desk.blotter.open = {name: tickets[position] for name, position in its.open.items()}
        desk.blotter.past = {name: tickets[position] for name, position in its.past.items()}
        desk.seen = dict.fromkeys(its.seen)
    for mpid in saved.blocked:
        gateway.firms[mpid].blocked = True
    executions.last_id = saved.last_exec_id
    for exec_id, exec_type, position, fill in saved.fills:
        executions.add(Execution(exec_id, exec_type, tickets[position], fill))
    for exec_id in saved.amended:
        executions.standing.pop(executions.by_id[exec_id].fill.trade_id, None)
