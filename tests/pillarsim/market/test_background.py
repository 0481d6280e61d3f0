import pytest

from exchange.commands import AwayQuote
from exchange.events import Rejected, Traded
from exchange.terms import BUY, SECOND, SELL
from pillarsim.market.calendar import parse_moment
from pillarsim.market.clock import Clock
from tests.pillarsim.rig import events, simulate


def flowing(start="2019-11-05T11:00:00", seed=1, close="20.00", **changes):
    symbols = [{"symbol": "ACME", "prev_close": close}]
    return simulate(start, background={"seed": seed}, symbols=symbols, **changes)


def run(simulation, seconds, stride=1):
    for _ in range(seconds // stride):
        simulation.sequencer.advance(simulation.sequencer.time + stride * SECOND)
    return simulation.sequencer.take_steps()


def is_liquid(simulation):
    core = simulation.sequencer.cores["ACME"]
    quote, market = core.quote(), core.market
    uncrossed = 0 < quote.bid <= market.national(BUY) < market.national(SELL) <= quote.ask
    return uncrossed and len(core.open_orders()) <= 10


def test_the_seed_alone_decides_the_steps():
    steps = run(flowing(), 30)
    assert steps == run(flowing(), 30, stride=15)
    assert steps != run(flowing(seed=2), 30)


@pytest.mark.parametrize("close", ["0.0001", "0.45", "0.90", "1.00", "20.00", "499.99", "300000"])
def test_the_market_stays_liquid_and_uncrossed_and_trades_near_its_close(close):
    simulation = flowing(close=close)
    for _ in range(600):
        simulation.sequencer.advance(simulation.sequencer.time + SECOND)
        assert is_liquid(simulation)
    seen = events(simulation, Traded, Rejected)
    assert {type(event) for event in seen} == {Traded}
    prices = {trade.price / 1e6 for trade in seen}
    assert len(prices) > 1
    assert all(price == pytest.approx(float(close), rel=0.05, abs=0.002) for price in prices)


@pytest.mark.parametrize("venue", ["nyse", "chicago"])
def test_it_is_liquid_again_after_each_skipped_night(venue):
    simulation = flowing(venue=venue)
    clock = Clock(simulation, 1, True, 0)
    for day in range(1, 6):
        clock.catch_up(day * 86_400 * SECOND)
        clock.catch_up((day * 86_400 + 1) * SECOND)
        assert is_liquid(simulation)


def test_a_long_jump_plays_only_its_last_minute():
    simulation, end = flowing(), parse_moment("2019-11-05T15:00:00")
    begin = simulation.sequencer.time
    simulation.sequencer.advance(end)
    times = [step.time for step in simulation.sequencer.take_steps()]
    assert [time for time in times if begin + SECOND < time < end - 60 * SECOND] == []
    assert is_liquid(simulation)


def test_it_rests_while_the_market_is_closed():
    simulation = flowing("2019-11-09T11:00:00")
    simulation.sequencer.take_steps()
    assert run(simulation, 30) == []


def test_it_leaves_a_pinned_quote_alone():
    simulation, pinned = flowing(), AwayQuote("ACME", "XNAS", 19_000_000, 100, 21_000_000, 100)
    simulation.away.pinned.add(("XNAS", "ACME"))
    simulation.away.quote(pinned)
    run(simulation, 30)
    assert simulation.away.quotes["XNAS", "ACME"] == pinned
