"""The steps that force a market state, as the control API's calls do."""

from typing import Final

from exchange.commands import HaltSymbol, SetReference, SetShortSale
from exchange.states.objections import resumption
from exchange.terms import Halt
from pillarsim.scenario.language.draft import Draft
from pillarsim.scenario.language.grammar import Form, Phrase
from pillarsim.scenario.script import Action
from pillarsim.scenario.statements.market import check_range


def _halt(_: Draft, halt: Halt) -> Action:
    return lambda stage: stage.sequencer.force(HaltSymbol(stage.symbol, halt))


def _resume(_: Draft) -> Action:
    return lambda stage: stage.sequencer.force(resumption(stage.core.market))


def _reference(draft: Draft, price: int) -> Action:
    check_range(price, draft)
    return lambda stage: stage.sequencer.force(SetReference(stage.symbol, price))


def _short_sale(_: Draft, active: bool) -> Action:
    return lambda stage: stage.sequencer.force(SetShortSale(stage.symbol, active))


def _breaker(_: Draft, level: int) -> Action:
    return lambda stage: stage.simulation.breakers.trip(level)


FORMS: Final = (
    Form(Phrase("halt [trading]", halt=Halt.REGULATORY), _halt, "halt trading"),
    Form(Phrase("pause [trading]", halt=Halt.PAUSE), _halt, "pause trading"),
    Form(Phrase("resume [trading]"), _resume, "resume trading"),
    Form(Phrase("reference price {price}"), _reference, "reference price 10.50"),
    Form(Phrase("Short Sale Period on", active=True), _short_sale, "Short Sale Period on"),
    Form(Phrase("Short Sale Period off", active=False), _short_sale, "Short Sale Period off"),
    Form(Phrase("breaker level {level}"), _breaker, "breaker level 1"),
)
