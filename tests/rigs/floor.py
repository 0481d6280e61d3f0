"""One symbol's core with its Away Markets and clock. Each call returns its events, in words.

A mirrored floor swaps buys with sells and reflects every price about $10.00, on the way in and
again on the way out. So one test, with one list of expected events, checks both sides of a rule.
"""

from pathlib import Path

from msgspec.structs import replace

from exchange import events as e
from exchange.causes import Cause, Reason
from exchange.commands import AwayQuote, CancelOrder, NewOrder, ReplaceOrder, TapeTrade
from exchange.prices import DOLLAR, format_price, parse_price
from exchange.terms import Modifiers, Phase, Primary, Role, SelfTrade, Side, Terms
from pillarsim.market.calendar import SECOND, parse_moment, to_local
from pillarsim.market.simulation import Simulation
from pillarsim.settings.load import read_settings

SYMBOL = "ACME"
ROLES = {"FB": Role.FLOOR_BROKER, "DMM": Role.DMM, "RMO": Role.RETAIL}
"""By how a firm's name begins. DMM1 is the symbol's own DMM. Other names are members."""
ASKED = Cause(Reason.USER_CANCEL, "", "the test cancelled it")


class Floor:
    def __init__(
        self,
        venue,
        mirrored=False,
        *,
        at="11:00:00",
        day="2019-11-05",
        away=("10.00", "10.10"),
        listing="XNYS",
        close="10.00",
        edition="2019",
    ):
        """XNAS and BATS answer at once, and SLOW after a second. `away` is XNAS's first quote."""
        self.mirrored = mirrored
        symbol = {"symbol": SYMBOL, "listing": listing, "prev_close": close}
        config = {
            "venue": venue,
            "edition": edition,
            "symbols": [symbol | ({"dmm": "DMM1"} if venue == "nyse" else {})],
            "sessions": [{"comp_id": "DMM1", "mpid": "DMM", "role": "dmm"}] * (venue == "nyse"),
            "away_markets": [{"mic": "XNAS"}, {"mic": "BATS"}, {"mic": "SLOW", "latency_ms": 1000}],
        }
        self.simulation = Simulation(read_settings(config, Path()), parse_moment(f"{day}T{at}"))
        self.sequencer = self.simulation.sequencer
        self.core = self.sequencer.cores[SYMBOL]
        self.steps = []
        """Those of the latest call."""
        self._entered = {}
        self._take()
        if away:
            self.away(*away)

    def buy(self, name, shares, limit=None, kind=None, by="BUYER", **options):
        return self.order(name, Side.BUY, shares, limit, kind, by, **options)

    def sell(self, name, shares, limit=None, kind=None, by="SELLER", **options):
        return self.order(name, Side.SELL, shares, limit, kind, by, **options)

    def order(self, name, side, shares, limit, kind, by, sessions=None, **modifiers):
        """`sessions` is such as "early" or "early core". The rest are fields of Modifiers."""
        if self.mirrored:
            side = Side.SELL if side is Side.BUY else Side.BUY
        phases = [Phase[word.upper()] for word in (sessions or "").split()]
        terms = Terms(
            kind or ("limit" if limit else "market"),
            side,
            shares,
            self._in(limit),
            (phases[0], phases[-1]) if phases else None,
            _modifiers(by, **modifiers) if modifiers else None,
        )
        self._entered[name] = by, terms
        role = next((role for start, role in ROLES.items() if by.startswith(start)), Role.MEMBER)
        return self.submit(NewOrder(SYMBOL, by, name, role, terms))

    def cancel(self, name):
        return self.submit(CancelOrder(SYMBOL, self._entered[name][0], name, f"{name}x", ASKED))

    def replace(self, name, new_name, shares, limit=None, **changes):
        """What is not given stays as it was. `changes` are fields of Terms."""
        by, terms = self._entered[name]
        terms = replace(terms, quantity=shares, limit=self._in(limit) or terms.limit, **changes)
        self._entered[new_name] = by, terms
        return self.submit(ReplaceOrder(SYMBOL, by, name, new_name, terms))

    def away(self, bid, ask, size=1000, mic="XNAS", manual=False):
        sides = [(self._in(price), size if price else 0) for price in (bid, ask)]
        bid, ask = reversed(sides) if self.mirrored else sides
        self.simulation.away.quote(AwayQuote(SYMBOL, mic, *bid, *ask, manual))
        return self._take()

    def sale(self, price, shares=100):
        return self.submit(TapeTrade(SYMBOL, self._in(price), shares))

    def clock(self, to):
        self.sequencer.advance(parse_moment(to, to_local(self.sequencer.time).date()))
        return self._take()

    def wait(self, seconds=1):
        self.sequencer.advance(self.sequencer.time + round(seconds * SECOND))
        return self._take()

    def submit(self, command):
        self.sequencer.submit(command)
        return self._take()

    def book(self):
        """Every open order, such as "A 100 at 10.05 shown 10.04 P3"."""
        return [
            f"{o.cl_ord_id} {o.leaves}{self._at(o)} P{o.priority}" for o in self.core.open_orders()
        ]

    def _in(self, text):
        return self._reflect(parse_price(text)) if text else 0

    def _out(self, price):
        return format_price(self._reflect(price))

    def _reflect(self, price):
        return 20 * DOLLAR - price if self.mirrored else price

    def _at(self, placed):
        if not placed.working:
            return ""
        shown = f" shown {self._out(placed.display)}" if placed.display else " hidden"
        return f" at {self._out(placed.working)}{'' if placed.display == placed.working else shown}"

    def _take(self):
        self.steps = self.sequencer.take_steps()
        events = iter([event for step in self.steps for event in step.events])
        return [self._words(event, events) for event in events]

    def _words(self, event, following):
        name = getattr(event, "cl_ord_id", "")
        match event:
            case e.Filled(liquidity=e.Liquidity.ROUTED):
                return (
                    f"{name} fills {event.shares} on {event.away_mic} at {self._out(event.price)}"
                )
            case e.Filled():
                taker, trade = next(following), next(following)
                assert (event.liquidity, taker.liquidity) == ("added", "removed")
                assert len({(x.trade_id, x.shares, x.price) for x in (event, taker, trade)}) == 1
                deal = f"{event.shares} from {name} at {self._out(event.price)}"
                return f"{taker.cl_ord_id} {'sweeps' if trade.sweep else 'takes'} {deal}"
            case e.Accepted() | e.Activated():
                return f"{name} {type(event).__name__.lower()}{self._at(event)}"
            case e.Returned():
                return f"{name} gets {event.shares} back{self._at(event)}"
            case e.Replaced():
                how = "modified" if event.cause.reason is Reason.REDUCED else "replaced"
                return f"{name} {how} to {event.request_id}{self._at(event)}"
            case e.Repriced():
                where = f"repriced{self._at(event)}" if event.working else "parked"
                return f"{name} {where} by {event.cause.rule}"
            case e.Rejected():
                return f"{name} rejected {_why(event.cause)}"
            case e.Cancelled():
                return f"{name} cancelled {event.shares} {_why(event.cause)}"
            case e.ChangePending():
                return f"{event.request_id} pending {_why(event.cause)}"
            case e.ChangeRefused():
                return f"{event.request_id} refused {_why(event.cause)}"
            case e.Routed():
                price = self._out(event.price) if event.price else "the market"
                verb = "goes" if event.rests else "routes"
                return f"{name} {verb} {event.shares} to {event.mic} at {price}"
            case e.Recalled():
                return f"{name} recalled"
            case e.Replenished():
                return f"{name} shows {event.shares} more"
            case e.Prevented():
                return f"{name} cut by {event.shares} at {self._out(event.price)}"
            case e.QuoteChanged():
                sides = [
                    (f"{size}@{self._out(price)}" if price else "-") + "*" * retail
                    for price, size, retail in (
                        (event.bid, event.bid_size, event.retail_bid),
                        (event.ask, event.ask_size, event.retail_ask),
                    )
                ]
                return "quote " + " x ".join(reversed(sides) if self.mirrored else sides)
            case e.PhaseChanged():
                return f"phase {event.phase.name.lower()}"
        raise AssertionError(f"no words for {event}")


def _why(cause):
    return f"R{cause.reason:03d} {cause.rule}".strip()


def _modifiers(by, self_trade=None, primary=None, offset="0", **rest):
    return Modifiers(
        self_trade=self_trade and SelfTrade(self_trade),
        primary=primary and Primary(primary),
        offset=parse_price(offset),
        **({"mpid": by} if self_trade else {}) | rest,
    )
