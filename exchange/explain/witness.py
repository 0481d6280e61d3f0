"""Hears what a core decides about one order and tells no firm: above all, what did not trade."""

from exchange.auctions.interest import Interest
from exchange.book.market import Market
from exchange.book.order import Order
from exchange.explain.auction import Outcome, why_unfilled
from exchange.explain.encounter import Encounter, Placed
from exchange.explain.remarks import Kind, Remark, scene_of
from exchange.explain.words import QUOTES, VERBS, capital, counted, named
from exchange.matching.ledger import Ledger
from exchange.matching.restraints import AT_BAND
from exchange.prices import format_price, reaches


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

    def encounter(
        self, aggressor: Order, shares: int, reach: int, trigger: int
    ) -> Encounter | None:
        """`trigger` is the price that D Orders see, if any."""
        subject = self._subject()
        if subject is None or not (subject is aggressor or _faces(subject, aggressor)):
            return None
        met = Encounter(subject, aggressor, shares, reach, trigger, self._market, self._ledger)
        self.encounters.append(met)
        return met

    def left_over(self, order: Order, shares: int, reach: int) -> None:
        """Arriving shares have traded and routed all that they can."""
        subject = self._subject()
        if subject is None or order.kind.passive:
            return
        if subject is order:
            self._found_nothing(order, shares, reach)
        elif _faces(subject, order):
            self._held_short(subject, order, shares)

    def auction(self, outcome: Outcome, interests: list[Interest]) -> None:
        """Before its trades."""
        order = self._subject()
        if order is not None and (what := why_unfilled(order, outcome, interests, self._market)):
            kind = Kind.UNMATCHED if order in outcome.fills else Kind.PASSED_OVER
            self._say(kind, what, outcome.cause.rule)

    def _found_nothing(self, order: Order, shares: int, reach: int) -> None:
        met = self.encounters[-1] if self.encounters else None
        if met is not None and met.stopped:
            return
        if not reach:
            what = f"{capital(order.kind.title)} has no price to take at in this market."
            self._say(Kind.UNMATCHED, what, order.kind.rule)
            return
        quote, contra = QUOTES[-order.sign], self._market.book[-order.sign]
        behind, away = contra.price_behind(reach), self._market.away[-order.sign].protected
        nothing = "nothing else" if met is not None and met.remarks else "nothing"
        what = f"{counted(shares)} found {nothing} to trade with at {format_price(reach)} or better"
        rule = "7.37(a)"
        if order.restraint is not None and reach == order.limit:
            what, rule = f"{what}, as far as {_restraint(order)} lets it go", order.restraint.rule
        here = f"The next {quote} here works at {format_price(behind)}"
        if not behind:
            here = f"There is no {quote} here{' beyond that' * bool(contra.best_price)}"
        there = f", and the best away {quote} is {format_price(away)}" if away else ""
        self._say(Kind.UNMATCHED, f"{what}. {here}{there}.", rule)

    def _held_short(self, subject: Order, order: Order, shares: int) -> None:
        sign, price = order.sign, subject.working
        if order.restraint is None or reaches(sign, order.limit, price):
            return
        if reaches(sign, order.terms.limit, price):
            came = f"{capital(named(order))}, to {VERBS[sign]} {shares:,}, had a limit that met it"
            what = f"{came}, but {_restraint(order)} held it to {format_price(order.limit)}."
            self._say(Kind.PASSED_OVER, what, order.restraint.rule)

    def _subject(self) -> Order | None:
        orders = (self._ledger.open.get(key) for key in reversed(self._keys))
        return next((order for order in orders if order is not None), None)

    def _say(self, kind: Kind, what: str, rule: str) -> None:
        remark = Remark(kind, what, rule, scene_of(self._market))
        self.remarks.append((len(self._ledger.events), remark))


def _faces(subject: Order, other: Order) -> bool:
    return bool(subject.working) and subject.sign != other.sign


def _restraint(order: Order) -> str:
    return "the Price Band" if order.restraint == AT_BAND else "the Short Sale Period"
