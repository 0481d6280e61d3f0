import pytest

from tests.soak import feed_load, kills
from tests.soak.__main__ import run


@pytest.mark.parametrize("seed", range(4))
def test_through_faults_and_crashes_each_firms_books_equal_the_exchanges(seed):
    counts = run(seed, 1_500)
    assert min(counts[name] for name in ("crash", "spoilt frames", "disconnect", "outage")) > 0
    assert counts["commands"] > 300


def test_real_kills_lose_nothing_and_fill_nothing_twice():
    requests, shares = kills.run(2)
    assert min(requests, shares) > 0


@pytest.mark.multicast
def test_a_listener_misses_nothing_of_a_flow_sent_flat_out():
    result, recovery = feed_load.run(3_000)
    assert (result["sent"], [counts["lost"] for counts in recovery.values()]) == (3_000, [0, 0])
