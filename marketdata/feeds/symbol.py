"""One symbol on one feed: its mapping, its status and its sequence number."""

from typing import Final

from msgspec.structs import replace

from exchange.events import HaltChanged, PhaseChanged, ShortSaleChanged, Traded
from exchange.prices import price_scale, tick_at
from exchange.terms import SECOND, Halt, Phase, ShortSalePeriod
from marketdata.conditions import trade_conditions
from marketdata.listing import Listing
from marketdata.new_york import clock_digits
from marketdata.pipe import Start
from marketdata.xdp.control import SecurityStatus, SymbolIndexMapping
from marketdata.xdp.message import U32, Message

_EXCHANGE_CODES: Final = {
    "XASE": "A",
    "LTSE": "L",
    "XCHI": "M",
    "XNYS": "N",
    "ARCX": "P",
    "XNAS": "Q",
    "IEXG": "V",
    "BATS": "Z",
}
# SecurityStatus and MarketState
_PHASES: Final = {
    Phase.OVERNIGHT: ("P", "P"),
    Phase.PRE_OPEN: ("B", "P"),
    Phase.EARLY: ("E", "E"),
    Phase.CORE: ("O", "O"),
    Phase.LATE: ("L", "L"),
    Phase.CLOSED: ("X", "X"),
}
_HALT_CONDITIONS: Final = {
    None: "~",
    Halt.REGULATORY: "P",
    Halt.FAULT: "X",
    Halt.PAUSE: "M",
    Halt.LEVEL_1: "1",
    Halt.LEVEL_2: "2",
    Halt.LEVEL_3: "3",
}
_SHORT_SALE: Final = dict(zip(ShortSalePeriod, "DAC", strict=True))


class Symbol:
    def __init__(self, listing: Listing, start: Start) -> None:
        self.listing = listing
        self.index = listing.index
        self.is_listed_here = listing.listing == start.mic
        self.divisor: int = 10 ** (6 - price_scale(listing.prev_close))
        self.seq = 0
        """The last SymbolSeqNum used."""
        self.mapping = SymbolIndexMapping(
            symbol_index=listing.index,
            symbol=listing.symbol,
            market_id=start.market_id,
            system_id=start.partition,
            exchange_code=_EXCHANGE_CODES.get(listing.listing, " "),
            price_scale=price_scale(listing.prev_close),
            security_type="C",
            lot_size=listing.round_lot,
            prev_close=listing.prev_close // self.divisor,
            prev_close_volume=0,
            price_resolution=0,
            round_lot="Y",
            mpv=tick_at(listing.prev_close) // 100,
            unit_of_trade=listing.round_lot,
        )
        self._phase, self._halt, self._short_sale = listing.phase, listing.halt, listing.short_sale
        self.status = self._status(start.time, _PHASES[listing.phase][0])
        """The latest."""

    def stamp(self, time: int) -> tuple[int, int, int, int]:
        """How the symbol's next message begins: seconds, nanoseconds, index and number."""
        self.seq += 1
        return time // SECOND, time % SECOND, self.index, self.seq

    def short_stamp(self, time: int) -> tuple[int, int, int]:
        """The same, for a message that leaves the seconds to a time reference."""
        self.seq += 1
        return time % SECOND, self.index, self.seq

    def image(self) -> list[Message]:
        return [self.mapping, self.status]

    def sale(self, trade: Traded) -> tuple[int, int, int, str]:
        """A trade's id, price, volume and conditions, as they go on the wire."""
        conditions = trade_conditions(trade, self.listing.round_lot)
        return trade.trade_id & U32, trade.price // self.divisor, min(trade.shares, U32), conditions

    def standing_statuses(self, time: int) -> list[Message]:
        """The phase, then any Short Sale Period, then any halt."""
        codes = [_PHASES[self._phase][0]]
        if self._short_sale:
            codes.append(_SHORT_SALE[self._short_sale])
        if self._halt is not None:
            codes.append("4")
        return [self._announce(time, code) for code in codes]

    def change_phase(self, time: int, event: PhaseChanged) -> list[Message]:
        self._phase = event.phase
        return [self._announce(time, _PHASES[event.phase][0])]

    def change_halt(self, time: int, event: HaltChanged) -> list[Message]:
        self._halt = event.halt
        return [self._announce(time, "5" if event.halt is None else "4")]

    def change_short_sale(self, time: int, event: ShortSaleChanged) -> list[Message]:
        """Only the listing market says which trade began a Short Sale Period."""
        self._short_sale = event.period
        self._announce(time, _SHORT_SALE[event.period])
        if event.price and self.is_listed_here:
            self.status = replace(
                self.status,
                price_1=event.price // self.divisor,
                ssr_exchange=self.mapping.exchange_code,
                ssr_volume=min(event.shares, U32),
                ssr_time=clock_digits(time),
            )
        return [self.status]

    def _announce(self, time: int, code: str) -> Message:
        self.seq += 1
        self.status = self._status(time, code)
        return self.status

    def _status(self, time: int, code: str) -> SecurityStatus:
        about = *divmod(time, SECOND), self.index, self.seq
        halt, restricted = _HALT_CONDITIONS[self._halt], "E" if self._short_sale else "~"
        state = _PHASES[self._phase][1]
        return SecurityStatus(*about, code, halt, 0, 0, " ", 0, 0, restricted, state)
