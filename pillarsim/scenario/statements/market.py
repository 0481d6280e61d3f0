"""The steps that move the market around the exchange: away quotes, the tape and the clock."""

from datetime import datetime
from datetime import time as time_of_day
from typing import Final

from exchange.commands import AwayQuote, TapeTrade
from exchange.prices import NO_PRICE, format_price, highest_price, tick_at
from exchange.terms import SECOND, Phase
from pillarsim.errors import UserError
from pillarsim.market.calendar import LAST_YEAR, changes_after, to_local, to_moment
from pillarsim.scenario.language.draft import Draft
from pillarsim.scenario.language.grammar import Form, Phrase
from pillarsim.scenario.script import Action

MAX_DAYS: Final = 366
ENTRY_OPENS: Final = time_of_day(6, 30)

QUOTE_SIDES: Final = (
    Phrase("bid {shares:bid_size} at {price:bid}"),
    Phrase("no bid", bid=NO_PRICE, bid_size=0),
    Phrase("offer {shares:offer_size} at {price:offer}"),
    Phrase("no offer", offer=NO_PRICE, offer_size=0),
)


def _quote(
    draft: Draft,
    market: str,
    bid: int | None = None,
    bid_size: int = 0,
    offer: int | None = None,
    offer_size: int = 0,
    manual: bool = False,
) -> Action:
    # A side left out could mean "as it was" or "none".
    if bid is None or offer is None:
        side = "bid" if bid is None else "offer"
        raise UserError(f'a quote has both sides: add "{side} SHARES at PRICE" or "no {side}"')
    for price in bid, offer:
        check_range(price, draft)
        if price % tick_at(price):
            raise UserError(f"quote in steps of {format_price(tick_at(price))} (Rule 7.6)")
    quote = AwayQuote(draft.symbol["symbol"], market, bid, bid_size, offer, offer_size, manual)
    return lambda stage: stage.simulation.away.quote(quote)


def _last_sale(draft: Draft, shares: int, price: int) -> Action:
    check_range(price, draft)
    return lambda stage: stage.sequencer.submit(TapeTrade(stage.symbol, price, shares))


def check_range(price: int, draft: Draft) -> None:
    if price >= (highest := highest_price(draft.close)):
        raise UserError(f"with this previous close, a price must be below {format_price(highest)}")


def _clock(draft: Draft, time: int) -> Action:
    if time < draft.now:
        now = f"{to_local(draft.now):%Y-%m-%d %H:%M:%S}"
        raise UserError(f"the clock is at {now} and cannot go back: give a later time, or a date")
    if time - draft.start > MAX_DAYS * 86_400 * SECOND or to_local(time).year > LAST_YEAR:
        raise UserError(f"a scenario lasts at most {MAX_DAYS} days, and ends by {LAST_YEAR}")
    draft.elapsed = time - draft.start
    return lambda stage: stage.sequencer.advance(time)


def _wait(draft: Draft, duration: int) -> Action:
    return _clock(draft, draft.now + duration)


def _next_day(draft: Draft, hour: time_of_day = ENTRY_OPENS) -> Action:
    """Weekends and holidays are passed over."""
    midnight = next(at for at, phase in changes_after(draft.now) if phase is Phase.OVERNIGHT)
    return _clock(draft, to_moment(datetime.combine(to_local(midnight).date(), hour)))


FORMS: Final = (
    Form(
        Phrase("quote {market}"),
        _quote,
        "quote XNAS: bid 500 at 10.00, offer 500 at 10.10",
        (*QUOTE_SIDES, Phrase("manual", manual=True)),
    ),
    Form(Phrase("last sale {shares} at {price}"), _last_sale, "last sale 100 at 10.05"),
    Form(Phrase("clock {time}"), _clock, "clock 15:59:50"),
    Form(Phrase("wait {duration}"), _wait, "wait 5 seconds"),
    Form(Phrase("next trading day [at {hour}]"), _next_day, "next trading day at 9:30"),
)
