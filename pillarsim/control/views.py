"""What control calls answer. A price is a decimal string, or null where there is none."""

from collections.abc import Callable
from typing import Any, Final

from msgspec.structs import asdict

from exchange.book.market import Market
from exchange.book.order import DISPLAYED, Order
from exchange.commands import AwayQuote, Outage
from exchange.core import Core
from exchange.events import QuoteChanged
from exchange.orders.price_protection import trading_collar
from exchange.prices import format_price, price_scale
from exchange.terms import BUY, SELL, Halt, Phase
from marketdata.sockets import Address
from pillarsim.faults.away import MILLISECOND
from pillarsim.market.calendar import to_local
from pillarsim.market.outages import Condition
from pillarsim.service.publishing import product_id
from pillarsim.service.simulator import Simulator
from pillarsim.settings.feeds import read_recovery

Json = dict[str, Any]

_STATES: Final = {Phase.OVERNIGHT: "closed", Phase.PRE_OPEN: "pre_open", Phase.CLOSED: "closed"}


def health(simulator: Simulator) -> Json:
    publishing = simulator.publishing
    publisher = "off" if not simulator.settings.feeds else "up" if publishing.up else "down"
    view = {
        "fix": "up",
        "publisher": publisher,
        "publisher_pid": publishing.pid,
        "publisher_restarts": publishing.restarts,
    }
    return {**view, "error": publishing.trouble} if publisher == "down" else view


def clock(simulator: Simulator) -> Json:
    simulation = simulator.simulation
    return {
        "time": to_local(simulation.sequencer.time).isoformat(),
        "phase": simulation.phase.name.lower(),
        "speed": simulator.clock.speed,
    }


def feeds(simulator: Simulator) -> Json:
    settings = simulator.settings
    channels = {
        name: {
            "a": str(settings.feeds[name]),
            **{role: _address(address) for role, address in asdict(recovery).items()},
            "product_id": product_id(name, settings),
            "channel_id": settings.partition.number,
        }
        for name, recovery in read_recovery(settings.file.marketdata).items()
    }
    return {
        "feeds": {name: str(address) for name, address in settings.feeds.items()},
        "interface": settings.file.marketdata.interface,
        "channels": channels,
        "request_server": _address(simulator.publishing.request_server),
    }


def summary(core: Core) -> Json:
    market = core.market
    return {
        "symbol": market.symbol,
        "index": core.index,
        "listing": core.security.listing,
        "state": _state(market),
        "halt": market.halt,
        "short_sale_period": bool(market.short_sale),
        "phase": market.phase.name.lower(),
        "round_lot": market.round_lot,
        "price_scale": price_scale(market.prev_close),
        "prev_close": _price(market.prev_close),
        "official_open": _price(market.official_open),
        "official_close": _price(market.official_close()) if market.phase > Phase.CORE else None,
        "last_sale": _price(market.last_sale),
        "bbo": _quote(core.quote()),
    }


def symbol(core: Core, simulator: Simulator) -> Json:
    market, away = core.market, simulator.simulation.away
    quotes = {mic: away.quotes.get((mic, market.symbol)) for mic in away.latencies}
    collars = trading_collar(SELL, market), trading_collar(BUY, market)
    return {
        **summary(core),
        "pbbo": _both_sides(market.protected),
        "nbbo": _both_sides(market.national),
        "collars": {"lower": _price(collars[0]), "upper": _price(collars[1])},
        "bands": _bands(core),
        "auction": _auction(core),
        "away": {mic: away_quote(quote) for mic, quote in quotes.items() if quote is not None},
        "self_help": sorted(market.away[BUY].bypassed),
        "orders": [_order(order, market) for order in core.open_orders()],
    }


def away_quote(quote: AwayQuote) -> Json:
    return {**_quote(quote), "manual": quote.manual}


def condition(condition: Condition) -> Json:
    faults = [] if condition.outage is None else [_outage(condition.outage)]
    return {"faults": faults, "self_help": condition.self_help}


def _outage(outage: Outage) -> Json:
    return {
        "kind": outage.kind,
        "delay_ms": outage.delay / MILLISECOND if outage.delay else None,
        "self_help_after_ms": outage.patience and outage.patience / MILLISECOND,
        "until": outage.ends_at and to_local(outage.ends_at).isoformat(),
    }


def _state(market: Market) -> str:
    state = _STATES.get(market.phase, "limit_state" if market.limit_state else "trading")
    if market.halt is None or state == "closed":
        return state
    return "paused" if market.halt is Halt.PAUSE else "halted"


def _bands(core: Core) -> Json | None:
    lower, upper = core.market.bands[SELL], core.market.bands[BUY]
    view = {"lower": format_price(lower), "upper": format_price(upper)}
    return {**view, "reference": _price(core.luld.reference)} if upper else None


def _auction(core: Core) -> Json | None:
    if (auction := core.auctioneer.next_auction()) is None:
        return None
    now = core.auctioneer.indicate(auction)
    return {
        "type": auction,
        "reference": _price(now.reference),
        "collars": {"lower": _price(now.lower_collar), "upper": _price(now.upper_collar)},
        "price": _price(now.match.price) if now.match.paired else None,
        "paired": now.match.paired,
        "imbalance": now.match.imbalance,
        "market_imbalance": now.match.market_imbalance,
        "regulatory_imbalance": core.market.closing_imbalance,
    }


def _order(order: Order, market: Market) -> Json:
    """In a halt, an order that waits for trading to resume stands at its limit."""
    waits = market.halt is not None and order.kind.auction is None and not order.routed
    working = order.terms.limit if waits else order.working
    display = working if waits and order.kind.priority == DISPLAYED else order.display
    return {
        "order_id": str(order.id),
        "comp_id": order.owner,
        "cl_ord_id": order.cl_ord_id,
        "type": order.kind.name,
        "side": order.terms.side,
        "quantity": order.terms.quantity,
        "limit": _price(order.terms.limit),
        "leaves": order.leaves,
        "resting": order.resting,
        "routed": order.routed,
        "working_price": _price(working),
        "display_price": _price(display),
        "priority": order.priority,
    }


def _quote(quote: AwayQuote | QuoteChanged) -> Json:
    return {
        "bid": _price(quote.bid),
        "bid_size": quote.bid_size,
        "ask": _price(quote.ask),
        "ask_size": quote.ask_size,
    }


def _both_sides(best: Callable[[int], int]) -> Json:
    return {"bid": _price(best(BUY)), "ask": _price(best(SELL))}


def _address(address: Address | None) -> str | None:
    return None if address is None else str(address)


def _price(price: int) -> str | None:
    return format_price(price) if price else None
