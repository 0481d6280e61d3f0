"""The Integrated feed: each displayed order, each trade, and the auctions' imbalances."""

from collections.abc import Sequence
from typing import ClassVar, Final

from msgspec import Struct

from exchange import events as e
from exchange.terms import BUY, SECOND, SELL, Auction, Phase
from marketdata.conditions import retail_interest
from marketdata.feeds.base import Feed
from marketdata.feeds.imbalances import imbalance, regulatory_imbalance
from marketdata.feeds.symbol import Symbol
from marketdata.listing import Listing
from marketdata.pipe import Start
from marketdata.xdp import integrated as xdp
from marketdata.xdp.message import U32, Message

_SIDES: Final = {BUY: "B", SELL: "S"}
_CROSS_TYPES: Final = {Auction.OPENING: "O", Auction.REOPENING: "5", Auction.CLOSING: "6"}
_NO_FIRM: Final = "     "


class _Resting(Struct, gc=False):
    sign: int
    price: int
    shares: int
    time: int


class _Book(Symbol):
    """What a handler knows that has missed nothing. It is kept for refreshes."""

    def __init__(self, listing: Listing, start: Start) -> None:
        super().__init__(listing, start)
        self.orders = {
            each.order_id: _Resting(each.sign, each.price // self.divisor, each.shares, start.time)
            for each in listing.orders
        }
        """By id, in the order in which they came to their prices."""
        self.imbalance: Message | None = None
        self.retail = " "
        self.fills: list[e.ShownFilled] = []
        """Those of the trade that comes next."""

    def change_phase(self, time: int, event: e.PhaseChanged) -> list[Message]:
        if event.phase is Phase.CLOSED:
            self.orders.clear()
        return super().change_phase(time, event)

    def image(self) -> list[Message]:
        figures = [] if self.imbalance is None else [self.imbalance]
        return [self.mapping, *figures, self.status, *self.refreshes(numbered=False)]

    def refreshes(self, numbered: bool) -> list[Message]:
        """The bids and then the offers, each from the best price."""
        ranked = sorted(self.orders.items(), key=lambda o: (-o[1].sign, -o[1].sign * o[1].price))
        sent: list[Message] = []
        for order_id, order in ranked:
            self.seq += numbered
            about = *divmod(order.time, SECOND), self.index, self.seq, order_id
            terms = order.price, order.shares, _SIDES[order.sign], _NO_FIRM
            sent.append(xdp.AddOrderRefresh(*about, *terms))
        return sent


class IntegratedFeed(Feed):
    PRODUCT_IDS: ClassVar = {1: 11, 11: 209}
    SYMBOL = _Book

    def __init__(self, start: Start) -> None:
        super().__init__(start)
        self._translators |= {
            e.Shown: self._add,
            e.ShownChanged: self._modify,
            e.ShownRemoved: self._delete,
            e.ShownFilled: self._note_fill,
            e.Traded: self._trade,
            e.AuctionBusted: self._bust_auction,
            e.Busted: self._bust,
            e.Corrected: self._correct,
            e.QuoteChanged: self._retail,
            e.ImbalanceChanged: self._imbalance,
            e.ImbalancePublished: self._regulatory_imbalance,
            e.ImbalanceEnded: self._end_imbalance,
            e.Failed: self._fail,
        }

    def _state(self, book: _Book) -> Sequence[Message]:
        listing, sent = book.listing, book.refreshes(numbered=True)
        if listing.imbalance is not None:
            sent += self._imbalance(book, self._began, listing.imbalance)
        return [*sent, *self._retail(book, self._began, listing.quote)]

    def _add(self, book: _Book, time: int, event: e.Shown) -> Sequence[Message]:
        order_id, price, shares = event.order_id, event.price // book.divisor, event.shares
        book.orders[order_id] = _Resting(event.sign, price, shares, time)
        about, side = book.short_stamp(time), _SIDES[event.sign]
        if not event.replaces:
            return self._timed(time, xdp.AddOrder(*about, order_id, price, shares, side, _NO_FIRM))
        del book.orders[event.replaces]
        replace = xdp.ReplaceOrder(*about, event.replaces, order_id, price, shares, side)
        return self._timed(time, replace)

    def _modify(self, book: _Book, time: int, event: e.ShownChanged) -> Sequence[Message]:
        """PositionChange is 0 even at a new price, as NYSE sends it."""
        order, price = book.orders[event.order_id], event.price // book.divisor
        if price != order.price:
            book.orders[event.order_id] = book.orders.pop(event.order_id)
            order.price, order.time = price, time
        order.shares = event.shares
        about, side = book.short_stamp(time), _SIDES[order.sign]
        modify = xdp.ModifyOrder(*about, event.order_id, price, event.shares, 0, side)
        return self._timed(time, modify)

    def _delete(self, book: _Book, time: int, event: e.ShownRemoved) -> Sequence[Message]:
        del book.orders[event.order_id]
        return self._timed(time, xdp.DeleteOrder(*book.short_stamp(time), event.order_id))

    def _fail(self, book: _Book, time: int, event: e.Failed) -> Sequence[Message]:
        """The core has lost its book, so only we know which orders handlers still hold."""
        deletes = [xdp.DeleteOrder(*book.short_stamp(time), order_id) for order_id in book.orders]
        book.orders, book.imbalance = {}, None
        return self._timed(time, *deletes) if deletes else ()

    def _note_fill(self, book: _Book, time: int, event: e.ShownFilled) -> Sequence[Message]:
        book.fills.append(event)
        return ()

    def _trade(self, book: _Book, time: int, event: e.Traded) -> Sequence[Message]:
        """An auction prints as its total. What no displayed order accounts for is undisplayed."""
        trade_id, price, volume, conditions = book.sale(event)
        marks = int(event.auction is None), conditions
        sent: list[Message] = []
        if event.auction is not None:
            kind = _CROSS_TYPES[event.auction]
            sent.append(xdp.CrossTrade(*book.short_stamp(time), trade_id, price, volume, kind))
        displayed = {BUY: 0, SELL: 0}
        for fill in book.fills:
            order = book.orders[fill.order_id]
            order.shares -= fill.shares
            displayed[order.sign] += fill.shares
            if not order.shares:
                del book.orders[fill.order_id]
            deal = fill.order_id, trade_id, price, fill.shares
            sent.append(xdp.OrderExecution(*book.short_stamp(time), *deal, *marks))
        book.fills.clear()
        if (rest := volume - max(displayed.values())) > 0:
            sent.append(
                xdp.NonDisplayedTrade(*book.short_stamp(time), trade_id, price, rest, *marks)
            )
        return self._timed(time, *sent)

    def _bust_auction(self, book: _Book, time: int, event: e.AuctionBusted) -> Sequence[Message]:
        correction = xdp.CrossCorrection(*book.short_stamp(time), event.trade_id & U32, 0)
        return self._timed(time, correction)

    def _bust(self, book: _Book, time: int, event: e.Busted) -> Sequence[Message]:
        return self._cancel(book, time, event.trade_id) if event.was_printed else ()

    def _correct(self, book: _Book, time: int, event: e.Corrected) -> Sequence[Message]:
        """This feed has no message for a correction, so it is a cancel and a fresh trade."""
        return *self._cancel(book, time, event.trade_id), *self._trade(book, time, event.trade)

    def _cancel(self, book: _Book, time: int, trade_id: int) -> Sequence[Message]:
        return self._timed(time, xdp.IntegratedTradeCancel(*book.short_stamp(time), trade_id & U32))

    def _retail(self, book: _Book, time: int, event: e.QuoteChanged) -> Sequence[Message]:
        if (retail := retail_interest(event)) == book.retail:
            return ()
        book.retail = retail
        return self._timed(time, xdp.RetailPriceImprovement(*book.short_stamp(time), retail))

    def _imbalance(self, book: _Book, time: int, event: e.ImbalanceChanged) -> list[Message]:
        book.imbalance = imbalance(book, time, event)
        return [book.imbalance]

    def _regulatory_imbalance(
        self, book: _Book, time: int, event: e.ImbalancePublished
    ) -> list[Message]:
        return [regulatory_imbalance(book, time, event)]

    def _end_imbalance(self, book: _Book, time: int, event: e.ImbalanceEnded) -> list[Message]:
        book.imbalance = None
        return []
