"""The steps that move the market around the exchange: away quotes, the tape and the clock."""

from collections.abc import Callable
from datetime import datetime
from datetime import time as time_of_day
from typing import Any, Final

from exchange.commands import AwayQuote, TapeTrade
from exchange.prices import NO_PRICE, format_price, highest_price, tick_at
from exchange.terms import SECOND, Phase
from pillarsim.errors import UserError
from pillarsim.market.calendar import LAST_YEAR, changes_after, to_local, to_moment
from pillarsim.reading.dates import read_datetime
from pillarsim.scenario.language.draft import Draft
from pillarsim.scenario.language.grammar import Form, Phrase
from pillarsim.scenario.live.remote import Remote
from pillarsim.scenario.script import Action, Deed
from pillarsim.scenario.wording import price_or_none

MAX_DAYS: Final = 366
ENTRY_OPENS: Final = time_of_day(6, 30)

QUOTE_SIDES: Final = (
    Phrase("bid {shares:bid_size} at {price:bid}"),
    Phrase("no bid", bid=NO_PRICE, bid_size=0),
    Phrase("offer {shares:offer_size} at {price:offer}"),
    Phrase("no offer", offer=NO_PRICE, offer_size=0),
)


def _read_quote(
    draft: Draft,
    market: str,
    bid: int | None = None,
    bid_size: int = 0,
    offer: int | None = None,
    offer_size: int = 0,
    manual: bool = False,
) -> AwayQuote:
    # A side left out could mean "as it was" or "none".
    if bid is None or offer is None:
        side = "bid" if bid is None else "offer"
        raise UserError(f'a quote has both sides: add "{side} SHARES at PRICE" or "no {side}"')
    for price in bid, offer:
        check_range(price, draft)
        if price % tick_at(price):
            raise UserError(f"quote in steps of {format_price(tick_at(price))} (Rule 7.6)")
    return AwayQuote(draft.symbol["symbol"], market, bid, bid_size, offer, offer_size, manual)


def _quote(draft: Draft, **given: Any) -> Action:
    quote = _read_quote(draft, **given)
    return lambda stage: stage.simulation.away.quote(quote)


def _live_quote(draft: Draft, **given: Any) -> Deed:
    quote = _read_quote(draft, **given)
    body = {"bid_size": quote.bid_size, "ask_size": quote.ask_size, "manual": quote.manual}
    prices = {"bid": price_or_none(quote.bid), "ask": price_or_none(quote.ask)}
    return lambda remote: remote.send("PUT", "away", quote.mic, quote.symbol, **prices, **body)


def _last_sale(draft: Draft, shares: int, price: int) -> Action:
    check_range(price, draft)
    return lambda stage: stage.sequencer.submit(TapeTrade(stage.symbol, price, shares))


def _live_last_sale(draft: Draft, shares: int, price: int) -> Deed:
    check_range(price, draft)
    return lambda remote: remote.tell_symbol(
        "POST", "last-sale", price=format_price(price), size=shares
    )


def check_range(price: int, draft: Draft) -> None:
    """A live scenario may leave the close, and so this check, to the simulator."""
    if draft.close and price >= (highest := highest_price(draft.close)):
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
    return _clock(draft, to_moment(_on_next_day(draft.now, hour)))


def _on_next_day(now: int, hour: time_of_day) -> datetime:
    """Weekends and holidays are passed over."""
    midnight = next(at for at, phase in changes_after(now) if phase is Phase.OVERNIGHT)
    return datetime.combine(to_local(midnight).date(), hour)


def _live_clock(_: Draft, time: str) -> Deed:
    return _move(lambda now: read_datetime(time, now.date()))


def _live_wait(_: Draft, duration: int) -> Deed:
    if duration > MAX_DAYS * 86_400 * SECOND:
        raise UserError(f"a wait is at most {MAX_DAYS} days")
    return lambda remote: remote.send("POST", "clock", advance=duration / SECOND)


def _live_next_day(_: Draft, hour: time_of_day = ENTRY_OPENS) -> Deed:
    return _move(lambda now: _on_next_day(to_moment(now), hour))


def _move(destination: Callable[[datetime], datetime | None]) -> Deed:
    def move(remote: Remote) -> None:
        now = datetime.fromisoformat(remote.call("GET", "clock")["time"])
        remote.send("POST", "clock", to=destination(now))

    return move


FORMS: Final = (
    Form(
        Phrase("quote {market}"),
        _quote,
        "quote XNAS: bid 500 at 10.00, offer 500 at 10.10",
        (*QUOTE_SIDES, Phrase("manual", manual=True)),
        live=_live_quote,
    ),
    Form(
        Phrase("last sale {shares} at {price}"),
        _last_sale,
        "last sale 100 at 10.05",
        live=_live_last_sale,
    ),
    Form(Phrase("clock {time}"), _clock, "clock 15:59:50", live=_live_clock),
    Form(Phrase("wait {duration}"), _wait, "wait 5 seconds", live=_live_wait),
    Form(
        Phrase("next trading day [at {hour}]"),
        _next_day,
        "next trading day at 9:30",
        live=_live_next_day,
    ),
)
