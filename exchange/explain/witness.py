"""Hears what a core decides about one order and tells no firm: above all, what did not trade."""

from exchange.auctions.interest import Interest
from exchange.book.market import Market
from exchange.book.order import Order
from exchange.causes import Cause
from exchange.explain.encounter import Encounter, Placed
from exchange.explain.remarks import Kind, Remark, scene_of
from exchange.explain.words import QUOTES, capital, counted
from exchange.matching.ledger import Ledger
from exchange.prices import format_price


class Witness:
    """Only a core that goes through recorded steps again has one."""

    def __init__(self, market: Market, ledger: Ledger) -> None:
        self.encounters: list[Encounter] = []
        self.remarks: list[Placed] = []
        self._market = market
        self._ledger = ledger
        self._keys: list[tuple[str, str]] = []

    def begin_step(self, owner: str, names: list[str]) -> None:
        """The order has more than one ClOrdID in a step that replaces it."""
        self._keys = [(owner, name) for name in names]
        self.encounters, self.remarks = [], []

    def encounter(self, aggressor: Order, shares: int, reach: int) -> Encounter | None:
        subject = self._subject()
        if subject is None or not (
            subject is aggressor or (subject.working and subject.sign != aggressor.sign)
        ):
            return None
        met = Encounter(subject, aggressor, shares, reach, self._market, self._ledger)
        self.encounters.append(met)
        return met

    def left_over(self, order: Order, shares: int, reach: int) -> None:
        """Arriving shares have traded and routed all that they can."""
        if order is not self._subject() or order.kind.passive:
            return
        if self.encounters and self.encounters[-1].stopped:
            return
        if not reach:
            what = f"{capital(order.kind.title)} has no price to take at in this market."
            self._say(Kind.UNMATCHED, what, order.kind.rule)
            return
        quote, contra = QUOTES[-order.sign], self._market.book[-order.sign]
        behind, away = contra.price_behind(reach), self._market.away[-order.sign].protected
        here = f"The next {quote} here works at {format_price(behind)}"
        if not behind:
            here = f"There is no {quote} here{' beyond that' * bool(contra.best_price)}"
        there = f", and the best away {quote} is {format_price(away)}" if away else ""
        what = f"{counted(shares)} found nothing to trade with at {format_price(reach)} or better."
        self._say(Kind.UNMATCHED, f"{what} {here}{there}.", "7.37(a)")

    def auction(
        self, cause: Cause, interests: list[Interest], price: int, fills: dict[Order, int]
    ) -> None:
        """Before its trades. With no `fills`, nothing paired."""
        order = self._subject()
        if order is None or order in fills:
            return
        own = [interest for interest in interests if interest.order is order]
        if not own:
            what = f"It took no part in {cause.text}, which {order.kind.title} stays out of."
            if not fills or order.leaves == order.routed:
                return
        elif not fills:
            what = f"It was in {cause.text}, but no shares paired there."
        elif not own[0].trades_at(price):
            prices = f"{format_price(price)}, beyond its {format_price(own[0].limit)}"
            what = f"{capital(cause.text)} traded at {prices}."
        else:
            ahead = [shares for other, shares in fills.items() if other.sign == order.sign]
            what = (
                f"{capital(cause.text)} paired {counted(sum(ahead))} at {format_price(price)}, "
                f"and they went to {counted(len(ahead), 'order')} ahead of it in rank or in turn."
            )
        self._say(Kind.PASSED_OVER, what, cause.rule)

    def _subject(self) -> Order | None:
        orders = (self._ledger.open.get(key) for key in reversed(self._keys))
        return next((order for order in orders if order is not None), None)

    def _say(self, kind: Kind, what: str, rule: str) -> None:
        remark = Remark(kind, what, rule, scene_of(self._market))
        self.remarks.append((len(self._ledger.events), remark))
