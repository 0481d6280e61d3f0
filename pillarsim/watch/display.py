"""Shows feed updates: as JSON lines, or as a table that keeps itself up to date."""

import time
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import astuple, dataclass
from typing import Any, Final

import msgspec
from rich import box
from rich.live import Live
from rich.table import Table
from rich.text import Text

from marketdata.listener import Clear, Gap, QuoteUpdate, StatusUpdate, TradeUpdate, Unmapped, Update
from pillarsim.market.calendar import to_local

_HEADINGS: Final = "Size", "Bid", "Ask", "Size", "Last", "Volume", "Session", "Time"
_REDRAW_SECONDS: Final = 0.1


def json_lines(records: Iterable[object]) -> None:
    for record in records:
        print(msgspec.json.encode(record).decode(), flush=True)


@dataclass
class Row:
    bid_size: int = 0
    bid: str | None = None
    ask: str | None = None
    ask_size: int = 0
    last: str = ""
    volume: int = 0
    state: str = ""
    time: str = ""


class Board:
    """Last and Volume count only the trades seen since it began."""

    def __init__(self, snapshot: list[dict[str, Any]]) -> None:
        known = {row["symbol"]: Row(**row["bbo"], state=row["phase"]) for row in snapshot}
        self._rows: defaultdict[str, Row] = defaultdict(Row, known)
        self._missed = 0
        self._unmapped = False

    def take(self, update: Update) -> None:
        if isinstance(update, Gap):
            self._missed += update.last - update.first + 1
        elif isinstance(update, Unmapped):
            self._unmapped = True
        elif isinstance(update, Clear):
            row = self._rows[update.symbol]
            if update.feed == "bbo":
                row.bid, row.bid_size, row.ask, row.ask_size = None, 0, None, 0
            else:
                row.last, row.volume = "", 0
        elif isinstance(update, QuoteUpdate | TradeUpdate | StatusUpdate):
            row = self._rows[update.symbol]
            if update.time_ns is not None:
                row.time = f"{to_local(update.time_ns):%H:%M:%S}"
            if isinstance(update, QuoteUpdate):
                row.bid, row.bid_size = update.bid, update.bid_size
                row.ask, row.ask_size = update.ask, update.ask_size
            elif isinstance(update, TradeUpdate):
                row.last = f"{update.size} @ {update.price}"
                row.volume += update.size
            else:
                row.state = update.state

    def render(self) -> Table:
        notes = [f"{self._missed} messages were missed."] if self._missed else []
        if self._unmapped:
            notes.append("Some symbols were mapped before we joined: give --control.")
        table = Table(
            "Symbol", box=box.SIMPLE_HEAD, pad_edge=False, caption=" ".join(notes) or None
        )
        for heading in _HEADINGS:
            table.add_column(heading, justify="right", no_wrap=True)
        table.padding, table.collapse_padding = (0, 1, 0, 0), True
        for symbol, row in sorted(self._rows.items()):
            table.add_row(*(Text(str(cell or "-")) for cell in (symbol, *astuple(row))))
        return table


def table(updates: Iterable[Update | None], snapshot: list[dict[str, Any]]) -> None:
    """Off a terminal it is printed once, at the end."""
    board, drawn = Board(snapshot), 0.0
    with Live(board.render(), auto_refresh=False) as live:
        try:
            for update in updates:
                if update is not None:
                    board.take(update)
                if time.monotonic() - drawn > _REDRAW_SECONDS:
                    live.update(board.render(), refresh=True)
                    drawn = time.monotonic()
        finally:
            live.update(board.render())
    if not live.console.is_terminal:
        print()
