"""What a file may expect of the exchange's own quote, and of the PBBO."""

from typing import Final

from exchange.prices import NO_PRICE
from exchange.terms import BUY, SELL
from pillarsim.errors import UserError
from pillarsim.scenario.language.draft import Draft
from pillarsim.scenario.language.grammar import Form, Phrase
from pillarsim.scenario.script import Action, Check
from pillarsim.scenario.stage import Stage
from pillarsim.scenario.statements.market import QUOTE_SIDES
from pillarsim.scenario.wording import price_words, quote_words

_SIGNS: Final = {"bid": BUY, "offer": SELL}


def _expect_quote(_: Draft, **given: int) -> Action:
    sides = _sides(given)

    def judge(stage: Stage) -> list[Check]:
        quote = stage.core.quote()
        found = {"bid": (quote.bid, quote.bid_size), "offer": (quote.ask, quote.ask_size)}
        expected = [quote_words(side, given[side], given[f"{side}_size"]) for side in sides]
        return _checks("the quote", expected, [quote_words(side, *found[side]) for side in sides])

    return judge


def _expect_pbbo(_: Draft, **given: int) -> Action:
    sides = _sides(given)

    def judge(stage: Stage) -> list[Check]:
        actual = [price_words(side, stage.core.market.protected(_SIGNS[side])) for side in sides]
        return _checks("the PBBO", [price_words(side, given[side]) for side in sides], actual)

    return judge


def _sides(given: dict[str, int]) -> list[str]:
    if not given:
        raise UserError("say what is expected: add a bid, an offer or both, after a colon")
    return [side for side in _SIGNS if side in given]


def _checks(subject: str, expected: list[str], actual: list[str]) -> list[Check]:
    return [Check(subject, e, a, e == a) for e, a in zip(expected, actual, strict=True)]


FORMS: Final = (
    Form(
        Phrase("expect the quote"),
        _expect_quote,
        "expect the quote: bid 100 at 10.00, no offer",
        QUOTE_SIDES,
    ),
    Form(
        Phrase("expect the PBBO"),
        _expect_pbbo,
        "expect the PBBO: bid 10.00, offer 10.10",
        (
            Phrase("bid {price:bid}"),
            Phrase("no bid", bid=NO_PRICE),
            Phrase("offer {price:offer}"),
            Phrase("no offer", offer=NO_PRICE),
        ),
    ),
)
