from rich.console import Console

from marketdata.listener import Clear, Gap, QuoteUpdate, StatusUpdate, TradeUpdate, Unmapped
from pillarsim.watch.display import Board
from tests.marketdata.rig import NOW

TIME = NOW * 10**9
DAY = [
    StatusUpdate("bbo", "ACME", TIME, "core"),
    QuoteUpdate("bbo", "ACME", None, "19.99", 100, "20.01", 200),
    TradeUpdate("trades", "ACME", TIME, 1, "20.00", 300, "@   "),
    TradeUpdate("trades", "ACME", TIME, 2, "20.01", 50, "@  I"),
]


def shown(*updates):
    """The lines below the headings."""
    board, console = Board([]), Console(width=100, color_system=None)
    for update in updates:
        board.take(update)
    with console.capture() as capture:
        console.print(board.render())
    return [" ".join(line.split()) for line in capture.get().splitlines() if line.strip()][2:]


def test_a_row_has_the_latest_quote_and_trade_and_the_volume():
    assert shown(*DAY) == ["ACME 100 19.99 20.01 200 50 @ 20.01 350 core 11:00:00"]


def test_a_clear_wipes_only_what_its_own_feed_said():
    assert shown(*DAY, Clear("bbo", "ACME")) == ["ACME - - - - 50 @ 20.01 350 core 11:00:00"]
    assert shown(*DAY, Clear("trades", "ACME")) == ["ACME 100 19.99 20.01 200 - - core 11:00:00"]


def test_gaps_and_unmapped_symbols_are_noted_below():
    note = " ".join(shown(Gap("bbo", 3, 5), Gap("trades", 9, 9), Unmapped("bbo", 2)))
    assert (
        note == "4 messages were missed. Some symbols were mapped before we joined: give --control."
    )
