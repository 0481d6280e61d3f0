"""The subcommands that show the market."""

from collections.abc import Iterator
from decimal import Decimal
from typing import Annotated

from typer import Option

from pillarsim.cli.ctl.arguments import SymbolName
from pillarsim.cli.ctl.command import Commands
from pillarsim.cli.ctl.layout import cell, facts, table
from pillarsim.cli.ctl.phrases import bands, span, state
from pillarsim.client import Control, replies

commands = Commands("Look at the market")


@commands.add("symbols")
def symbols(api: Control) -> list[str]:
    """List the symbols, with their states and quotes."""
    heads = "Symbol", "Listing", "State", "Bid size", "Bid", "Ask", "Ask size", "Last", "Prev close"
    rows = (
        (each.symbol, each.listing, state(each), *_sides(each.bbo), each.last_sale, each.prev_close)
        for each in api.symbols()
    )
    return table(heads, rows)


@commands.add("symbol ACME")
def symbol(api: Control, symbol: SymbolName) -> Iterator[str]:
    """Show a symbol's state, bands, next auction and every market's quote."""
    found = api.symbol(symbol)
    yield from facts(
        {
            "Symbol": f"{found.symbol}, listed on {found.listing}, round lot {found.round_lot}",
            "State": f"{state(found)}, phase {found.phase}",
            "Previous close": found.prev_close,
            "Official open": found.official_open,
            "Official close": found.official_close,
            "Last sale": found.last_sale,
            "Price Bands": bands(found.bands),
            "Trading Collars": span(found.collars),
            "Next auction": found.auction and _auction(found.auction),
            "Open orders": len(found.orders),
        }
    )
    quotes: list[tuple[object, ...]] = [
        ("PBBO", None, found.pbbo.bid, found.pbbo.ask, None, None),
        ("NBBO", None, found.nbbo.bid, found.nbbo.ask, None, None),
        ("Here", *_sides(found.bbo), None),
    ]
    for mic, quote in found.away.items():
        note = "self-help" if mic in found.self_help else "manual" if quote.manual else None
        quotes.append((mic, *_sides(quote), note))
    yield ""
    yield from table(("Quote", "Bid size", "Bid", "Ask", "Ask size", "Note"), quotes)


@commands.add("book ACME", "book ACME --depth 3")
def book(
    api: Control,
    symbol: SymbolName,
    *,
    depth: Annotated[
        int | None, Option(min=1, help="Only so many prices on each side. --json has them all.")
    ] = None,
) -> Iterator[str]:
    """List a symbol's open orders, sells above buys, by working price.

    Within a price they are in order of entry, which is not always the order that they trade in.
    """
    found = api.symbol(symbol)
    priced = [order for order in found.orders if order.working_price]
    priced.sort(key=lambda order: order.working_price or 0, reverse=True)
    sells = _best([order for order in reversed(priced) if order.side != "buy"], depth)[::-1]
    buys = _best([order for order in priced if order.side == "buy"], depth)
    yield f"{found.symbol}: {state(found)}, PBBO {cell(found.pbbo.bid)} x {cell(found.pbbo.ask)}"
    yield from _orders([*sells, *buys]) if priced else ["No order is working"]
    if deeper := len(priced) - len(sells) - len(buys):
        yield f"and {deeper} more, beyond --depth"
    if waiting := [order for order in found.orders if not order.working_price]:
        yield from ("", "Waiting, with no working price:", *_orders(waiting))


def _orders(orders: list[replies.OpenOrder]) -> list[str]:
    columns = {
        "Side": "side",
        "Working": "working_price",
        "Display": "display_price",
        "Leaves": "leaves",
        **({"Routed": "routed"} if any(order.routed for order in orders) else {}),
        "Type": "type",
        "Limit": "limit",
        "Priority": "priority",
        "Session": "comp_id",
        "ClOrdID": "cl_ord_id",
        "OrderID": "order_id",
    }
    return table([*columns], ([getattr(each, key) for key in columns.values()] for each in orders))


def _best(orders: list[replies.OpenOrder], depth: int | None) -> list[replies.OpenOrder]:
    prices = set(list(dict.fromkeys(order.working_price for order in orders))[:depth])
    return [order for order in orders if order.working_price in prices]


def _sides(quote: replies.Quote) -> tuple[int | None, Decimal | None, Decimal | None, int | None]:
    return quote.bid_size or None, quote.bid, quote.ask, quote.ask_size or None


def _auction(auction: replies.Auction) -> str:
    match = f"{auction.paired} paired at {auction.price}" if auction.paired else "nothing paired"
    side = "buy" if auction.imbalance > 0 else "sell"
    rest = f", {abs(auction.imbalance)} more to {side}" if auction.imbalance else ""
    return f"{auction.type}: {match}{rest}"
