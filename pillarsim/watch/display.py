"""Shows feed updates: as JSON lines, or as a table that keeps itself up to date."""

import time
from collections import defaultdict, deque
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any, Final

import msgspec
from rich import box
from rich.live import Live
from rich.table import Table
from rich.text import Text

from marketdata.listener import (
    BustUpdate,
    Clear,
    CorrectionUpdate,
    Gap,
    QuoteUpdate,
    StatusUpdate,
    TradeUpdate,
    Unmapped,
    Update,
)
from pillarsim.market.calendar import to_local

_HEADINGS: Final = "Size", "Bid", "Ask", "Size", "Last", "Volume", "Session", "Time"
_HALTS: Final = {"pause": "paused", "level_1": "MWCB1", "level_2": "MWCB2", "level_3": "MWCB3"}
_AMENDMENTS_SHOWN: Final = 3
_REDRAW_SECONDS: Final = 0.1

_News = QuoteUpdate | TradeUpdate | BustUpdate | CorrectionUpdate | StatusUpdate


def json_lines(records: Iterable[object]) -> None:
    for record in records:
        print(msgspec.json.encode(record).decode(), flush=True)


@dataclass
class Sale:
    size: int
    price: str | None


class Tape:
    """One symbol's trades that we have seen and that still stand."""

    def __init__(self) -> None:
        self.volume = 0
        self._sales: list[Sale] = []
        self._by_id: dict[int, Sale] = {}

    @property
    def last(self) -> str:
        return next((f"{s.size} @ {s.price}" for s in reversed(self._sales) if s.size), "")

    def add(self, trade: TradeUpdate) -> None:
        sale = self._by_id[trade.trade_id] = Sale(trade.size, trade.price)
        self._sales.append(sale)
        self.volume += trade.size

    def amend(self, update: BustUpdate | CorrectionUpdate) -> None:
        """A corrected trade keeps its place among the others."""
        if (sale := self._by_id.pop(update.original_trade_id, None)) is None:
            return
        self.volume -= sale.size
        sale.size = 0
        if isinstance(update, CorrectionUpdate):
            sale.size, sale.price = update.size, update.price
            self._by_id[update.trade_id] = sale
            self.volume += sale.size


@dataclass
class Row:
    bid_size: int = 0
    bid: str | None = None
    ask: str | None = None
    ask_size: int = 0
    tape: Tape = field(default_factory=Tape)
    state: str = ""
    time: str = ""

    def cells(self) -> tuple[object, ...]:
        quote = self.bid_size, self.bid, self.ask, self.ask_size
        return *quote, self.tape.last, self.tape.volume, self.state, self.time


def _state(session: str, halt: str | None, short_sale_period: bool) -> str:
    state = session if halt is None or session == "closed" else _HALTS.get(halt, "halted")
    return f"{state} SSR" if short_sale_period else state


class Board:
    """Last and Volume count only the trades seen since it began."""

    def __init__(self, snapshot: list[dict[str, Any]]) -> None:
        self._rows: defaultdict[str, Row] = defaultdict(Row)
        for row in snapshot:
            state = _state(row["phase"], row["halt"], row["short_sale_period"])
            self._rows[row["symbol"]] = Row(**row["bbo"], state=state)
        self._missed = 0
        self._unmapped = False
        self._amendments: deque[str] = deque(maxlen=_AMENDMENTS_SHOWN)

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
                row.tape = Tape()
        elif isinstance(update, _News):
            self._take_news(self._rows[update.symbol], update)

    def _take_news(self, row: Row, update: _News) -> None:
        if update.time_ns is not None:
            row.time = f"{to_local(update.time_ns):%H:%M:%S}"
        if isinstance(update, QuoteUpdate):
            row.bid, row.bid_size = update.bid, update.bid_size
            row.ask, row.ask_size = update.ask, update.ask_size
        elif isinstance(update, TradeUpdate):
            row.tape.add(update)
        elif isinstance(update, StatusUpdate):
            row.state = _state(update.state, update.halt, update.short_sale_period)
        else:
            row.tape.amend(update)
            fate = "busted"
            if isinstance(update, CorrectionUpdate):
                fate = f"corrected to {update.size} @ {update.price}"
            self._amendments.append(f"{update.symbol} trade {update.original_trade_id} was {fate}.")

    def render(self) -> Table:
        notes = [f"{self._missed} messages were missed."] if self._missed else []
        if self._unmapped:
            notes.append("Some symbols were mapped before we joined: give --control.")
        caption = Text(" ".join([*notes, *self._amendments]), style="table.caption")
        table = Table("Symbol", box=box.SIMPLE_HEAD, pad_edge=False, caption=caption or None)
        for heading in _HEADINGS:
            table.add_column(heading, justify="right", no_wrap=True)
        table.padding = (0, 0, 0, 0)  # so that a busy row fits in 80 columns
        for symbol, row in sorted(self._rows.items()):
            table.add_row(*(Text(str(cell or "-")) for cell in (symbol, *row.cells())))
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
