"""The order ticket. Its orders go through the sequencer like any other, but have no session."""

from typing import Annotated, Final

from msgspec import Meta
from msgspec.structs import replace

from exchange import events as e
from exchange.book.order import Order
from exchange.causes import Cause, Reason
from exchange.commands import CancelOrder, NewOrder, ReplaceOrder
from exchange.core import Core
from exchange.prices import NO_PRICE
from exchange.terms import Side, Terms
from pillarsim.console.blotter import Blotter
from pillarsim.console.panels.figures import Json
from pillarsim.console.parties import PARTIES, parties
from pillarsim.errors import ConflictError, UserError
from pillarsim.market.step import Step
from pillarsim.scenario.language.draft import Draft
from pillarsim.scenario.language.grammar import Form, Phrase
from pillarsim.scenario.language.values import SLOTS
from pillarsim.scenario.narration import SAYINGS
from pillarsim.scenario.statements.order_words import MODIFIERS, SESSIONS
from pillarsim.scenario.statements.orders import amended, check_desk
from pillarsim.scenario.tickets import Firm
from pillarsim.scenario.wording import cause_words
from pillarsim.service.simulator import Simulator
from pillarsim.settings.kinds import Table

MOST_TOLD: Final = 12

_CLAUSES: Final = Form(Phrase("order"), None, "Reserve showing 100", (*MODIFIERS, *SESSIONS))
_ASKED: Final = Cause(Reason.USER_CANCEL, "", "the console asked for it")

Text = Annotated[str, Meta(max_length=100, description="text of up to 100 characters")]


class OrderBody(Table, frozen=True):
    owner: Text
    side: Annotated[Side, Meta(description=f"one of {', '.join(Side)}")]
    type: Text
    quantity: Text
    price: Text = ""
    clauses: Annotated[
        tuple[Text, ...], Meta(max_length=20, description="up to 20 modifiers, as in a scenario")
    ] = ()


class CancelBody(Table, frozen=True):
    owner: Text
    name: Text


class ReplaceBody(CancelBody, frozen=True):
    quantity: Text
    price: Text = ""


class Ticket:
    """Make its requests inside a batch. What the rules allow is for the exchange to say."""

    def __init__(self, simulator: Simulator) -> None:
        self._simulator = simulator
        self._blotter: Blotter | None = None

    def blotter(self) -> Blotter:
        """Of the present run."""
        sequencer = self._simulator.simulation.sequencer
        if self._blotter is None or self._blotter.sequencer is not sequencer:
            self._blotter = Blotter(sequencer)
        return self._blotter

    def enter(self, core: Core, body: OrderBody) -> Json:
        party = self._party(body.owner)
        clauses = [" ".join(clause.split()) for clause in body.clauses]
        given = _CLAUSES.read("order", clauses, Draft())
        check_desk(given)
        terms = amended(Terms(body.type, body.side, *_size_and_price(body)), party, given)
        name = self._new_name()
        return self._submit(NewOrder(core.market.symbol, body.owner, name, party.role, terms), name)

    def replace(self, core: Core, body: ReplaceBody) -> Json:
        quantity, limit = _size_and_price(body)
        terms = replace(self._order(core, body).terms, quantity=quantity, limit=limit)
        names = body.owner, body.name, (name := self._new_name())
        return self._submit(ReplaceOrder(core.market.symbol, *names, terms), body.name, name)

    def cancel(self, core: Core, body: CancelBody) -> Json:
        names = body.owner, self._order(core, body).cl_ord_id, self._new_name()
        return self._submit(CancelOrder(core.market.symbol, *names, _ASKED), body.name)

    def _party(self, owner: str) -> Firm:
        offered = parties(self._simulator.settings.venue)
        if PARTIES.get(owner) not in offered:
            owners = ", ".join(party.comp_id for party in offered)
            raise UserError(f"the console trades only as {owners}")
        return PARTIES[owner]

    def _order(self, core: Core, body: CancelBody) -> Order:
        order = core.ledger.open.get((self._party(body.owner).comp_id, body.name))
        if order is None:
            raise ConflictError(f"order {body.name} is no longer open")
        return order

    def _new_name(self) -> str:
        """By the number of its step, which a restart does not give out again."""
        return f"T{self._simulator.simulation.sequencer.number + 1}"

    def _submit(self, command: NewOrder | ReplaceOrder | CancelOrder, *names: str) -> Json:
        sequencer = self._simulator.simulation.sequencer
        if not isinstance(command, CancelOrder):
            self.blotter().note(command)
        steps: list[Step] = []
        sequencer.listeners.append(steps.append)
        try:
            sequencer.submit(command)
        finally:
            sequencer.listeners.remove(steps.append)
        own = [
            event
            for step in sorted(steps, key=lambda step: step.number)
            for event in step.events
            if isinstance(event, e.OrderEvent)
            and event.owner == command.owner
            and event.cl_ord_id in names
        ]
        told = [_sentence(event) for event in own[:MOST_TOLD]]
        told += [f"And {len(own) - MOST_TOLD} more events."] * (len(own) > MOST_TOLD)
        refused = any(isinstance(event, e.Rejected | e.ChangeRefused) for event in own)
        return {"owner": command.owner, "name": names[0], "refused": refused, "told": told}


def _size_and_price(body: OrderBody | ReplaceBody) -> tuple[int, int]:
    draft, price = Draft(), body.price.strip()
    shares = SLOTS["shares"].read(body.quantity.strip(), draft)
    limit = SLOTS["price"].read(price, draft) if price else NO_PRICE
    assert isinstance(shares, int)
    assert isinstance(limit, int)
    return shares, limit


def _sentence(event: e.OrderEvent) -> str:
    subject = "The request" if isinstance(event, e.ChangePending | e.ChangeRefused) else "It"
    text = f"{subject} {SAYINGS[type(event)](event)}"
    if isinstance(event, e.Rejected | e.Cancelled | e.ChangeRefused | e.ChangePending):
        text += f" {cause_words(event.cause)}"
    return f"{text}."
