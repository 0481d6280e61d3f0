"""The subcommands that move the market: its states, and what other markets quote and trade."""

from typing import Annotated

from typer import Argument, Option

from pillarsim.cli.ctl import phrases
from pillarsim.cli.ctl.arguments import Mic, OnOrOff, Switch, SymbolName
from pillarsim.cli.ctl.command import Commands
from pillarsim.cli.ctl.layout import cell
from pillarsim.client import Control, replies

commands = Commands("Move the market")


@commands.add("halt ACME")
def halt(api: Control, symbol: SymbolName) -> list[str]:
    """Begin a regulatory halt, which lasts until `ctl resume`."""
    return _state(api.halt(symbol))


@commands.add("pause ACME")
def pause(api: Control, symbol: SymbolName) -> list[str]:
    """Begin a Trading Pause, which also ends by the clock."""
    return _state(api.pause(symbol))


@commands.add("resume ACME")
def resume(api: Control, symbol: SymbolName) -> list[str]:
    """End a halt or a pause. A listed symbol reopens by auction."""
    return _state(api.resume(symbol))


@commands.add("bands ACME 50.00")
def bands(
    api: Control,
    symbol: SymbolName,
    reference: Annotated[str, Argument(metavar="REFERENCE", help="A price.")],
) -> list[str]:
    """Set the reference price of the Price Bands."""
    api.set_bands(symbol, reference)
    now = api.symbol(symbol)
    return [f"{symbol}: {phrases.state(now)}; Price Bands {phrases.bands(now.bands)}"]


@commands.add("ssr ACME on", "ssr ACME off")
def ssr(api: Control, symbol: SymbolName, switch: OnOrOff) -> list[str]:
    """Begin or end a Short Sale Period."""
    active = api.set_ssr(symbol, switch is Switch.ON).short_sale_period
    return [f"{symbol} is {'in' if active else 'not in'} a Short Sale Period"]


@commands.add("circuit-breaker 1")
def circuit_breaker(
    api: Control, level: Annotated[int, Argument(metavar="LEVEL", help="1, 2 or 3.")]
) -> list[str]:
    """Halt every symbol: for 15 minutes, or at Level 3 for the day."""
    api.circuit_breaker(level)
    return [f"Every symbol is halted, at Level {level}"]


@commands.add("quote XNAS ACME 49.90 50.10", "quote XNAS ACME none 50.10 --ask-size 200")
def quote(
    api: Control,
    mic: Mic,
    symbol: SymbolName,
    bid: Annotated[str, Argument(metavar="BID", help="A price, or none.")],
    ask: Annotated[str, Argument(metavar="ASK", help="A price, or none.")],
    *,
    bid_size: Annotated[int, Option(metavar="SHARES", min=1, help="The bid's size.")] = 500,
    ask_size: Annotated[int, Option(metavar="SHARES", min=1, help="The offer's size.")] = 500,
    manual: Annotated[bool, Option("--manual", help="In the NBBO, but not protected.")] = False,
) -> list[str]:
    """Set an Away Market's quote."""
    buy, sell = (None if price.lower() == "none" else price for price in (bid, ask))
    now = api.quote_away(
        mic, symbol, buy, sell, bid_size=bid_size, ask_size=ask_size, manual=manual
    )
    bids = f"bids {now.bid} for {now.bid_size}" if now.bid else "has no bid"
    offers = f"offers {now.ask_size} at {now.ask}" if now.ask else "has no offer"
    return [f"{symbol}: {mic} {bids} and {offers}{', in a manual quote' if now.manual else ''}"]


@commands.add("last-sale ACME 50.05 --size 300")
def last_sale(
    api: Control,
    symbol: SymbolName,
    price: Annotated[str, Argument(metavar="PRICE", help="The trade's price.")],
    *,
    size: Annotated[int, Option(metavar="SHARES", help="An odd lot sets no last sale.")] = 100,
) -> list[str]:
    """Report a trade on another market."""
    now = api.last_sale(symbol, price, size)
    return [f"{line}; last sale {cell(now.last_sale)}" for line in _state(now)]


def _state(summary: replies.Summary) -> list[str]:
    return [f"{summary.symbol}: {phrases.state(summary)}"]
