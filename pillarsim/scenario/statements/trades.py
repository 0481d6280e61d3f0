"""What may be done to a trade afterwards. A file names it as one of an order's fills."""

from typing import Final

from exchange.commands import BustTrade, CorrectTrade
from exchange.prices import format_price
from pillarsim.errors import ConflictError, UserError
from pillarsim.market.reviews import review_trade
from pillarsim.scenario.language.draft import Draft
from pillarsim.scenario.language.grammar import Form, Phrase
from pillarsim.scenario.script import Action
from pillarsim.scenario.stage import Deal, Stage
from pillarsim.scenario.statements.market import check_range

_WHICH: Final = Phrase("fill {number}")


def _bust(_: Draft, order: str, number: int = 0) -> Action:
    def bust(stage: Stage) -> None:
        stage.sequencer.force(BustTrade(stage.symbol, _deal(stage, order, number).trade_id))

    return bust


def _correct(draft: Draft, order: str, number: int = 0, shares: int = 0, price: int = 0) -> Action:
    if not (shares or price):
        raise UserError(f'say what the trade should be, as in "correct {order}: 100 at 10.01"')
    check_range(price, draft)

    def correct(stage: Stage) -> None:
        deal = _deal(stage, order, number)
        terms = shares or deal.fill.shares, price or deal.fill.price
        stage.sequencer.force(CorrectTrade(stage.symbol, deal.trade_id, *terms))

    return correct


def _review(_: Draft, order: str, number: int = 0, securities: int = 1) -> Action:
    def review(stage: Stage) -> None:
        trade_id = _deal(stage, order, number).trade_id
        finding = review_trade(stage.sequencer, stage.symbol, trade_id, securities)
        verdict = "is clearly erroneous" if finding.erroneous else "stands"
        stage.remarks.append(
            f"The trade {verdict} under Rule 7.10: the threshold is {finding.percent}% "
            f"from {format_price(finding.reference)}"
        )

    return review


def _deal(stage: Stage, order: str, number: int) -> Deal:
    """The latest, if no number is given. A busted fill keeps its number."""
    deals = stage.ticket(order).deals
    if not deals:
        raise ConflictError(f"{order} has had no fills")
    if number > len(deals):
        raise ConflictError(f"{order} has no fill {number}: its latest is fill {len(deals)}")
    return deals[number - 1]


FORMS: Final = (
    Form(Phrase("bust {order}"), _bust, "bust A: fill 2", (_WHICH,)),
    Form(
        Phrase("correct {order}"),
        _correct,
        "correct A: fill 2, 100 at 10.01",
        (_WHICH, Phrase("{shares} shares"), Phrase("[{shares}] at {price}")),
    ),
    Form(
        Phrase("review {order}"),
        _review,
        "review A: fill 2, 5 securities",
        (_WHICH, Phrase("{number:securities} securities")),
    ),
)
