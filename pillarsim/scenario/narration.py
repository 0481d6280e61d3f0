"""Says each event in words, with the cause that the core gave it."""

from collections.abc import Callable
from typing import Any, Final

from exchange import events as e
from exchange.prices import format_price
from exchange.terms import Phase
from pillarsim.scenario.stage import Fill, Stage
from pillarsim.scenario.wording import cause_words, fill_words, price_words, quote_words

_PHASES: Final = {
    Phase.OVERNIGHT: "A new trading day begins",
    Phase.PRE_OPEN: "Order entry opens",
    Phase.EARLY: "The Early session begins",
    Phase.CORE: "The Core session begins",
    Phase.LATE: "The Late session begins",
    Phase.CLOSED: "The market closes",
}
_CODED: Final = (e.Rejected, e.Cancelled, e.ChangeRefused, e.ChangePending)


def narrate(event: e.Event, stage: Stage) -> str:
    text = SAYINGS[type(event)](event)
    if isinstance(event, e.ChangePending | e.ChangeRefused):
        request = stage.requests[event.request_id]
        text = f"The {request.verb} of {request.ticket.name} {text}"
    elif isinstance(event, e.OrderEvent):
        text = f"{stage.ticket(event.cl_ord_id).name} {text}"
    if (cause := getattr(event, "cause", None)) is not None:
        text += f" {cause_words(cause, isinstance(event, _CODED))}"
    return text


def _prices(event: e.Arrival | e.Repriced) -> str:
    working = price_words("working price", event.working)
    return f"{working} and {price_words('display price', event.display)}"


def _rests(event: e.Arrival) -> str:
    return f", to rest with {_prices(event)}" if event.working else ""


def _routed(event: e.Routed) -> str:
    price = format_price(event.price) if event.price else "the market"
    return f"routes {event.shares} to {event.mic} at {price}"


def _quote(event: e.QuoteChanged) -> str:
    bid = quote_words("bid", event.bid, event.bid_size)
    offer = quote_words("offer", event.ask, event.ask_size)
    retail = (
        ", retail interest to buy" * event.retail_bid
        + ", retail interest to sell" * event.retail_ask
    )
    return f"The quote is now: {bid}, {offer}{retail}"


SAYINGS: Final[dict[type, Callable[[Any], str]]] = {
    e.Accepted: lambda x: f"is accepted{_rests(x)}",
    e.Activated: lambda x: f"enters its session{_rests(x)}",
    e.Returned: lambda x: f"gets {x.shares} back from {x.mic}{_rests(x)}",
    e.Replaced: lambda x: f"is replaced{_rests(x)}",
    e.Rejected: lambda _: "is rejected",
    e.Filled: lambda x: f"is filled {fill_words(Fill(x.shares, x.price, x.away_mic))}",
    e.Cancelled: lambda x: f"has its {x.shares} open shares cancelled",
    e.ChangePending: lambda _: "is pending",
    e.ChangeRefused: lambda _: "is rejected",
    e.Repriced: lambda x: f"is repriced to {_prices(x)}" if x.working else "stops working",
    e.Routed: _routed,
    e.Recalled: lambda _: "is called back from the listing market",
    e.Replenished: lambda x: f"shows {x.shares} more from its reserve",
    e.Prevented: lambda x: f"is cut by {x.shares} at {format_price(x.price)}",
    e.QuoteChanged: _quote,
    e.Traded: lambda x: f"The tape shows {x.shares} at {format_price(x.price)}",
    e.PhaseChanged: lambda x: _PHASES[x.phase],
}
