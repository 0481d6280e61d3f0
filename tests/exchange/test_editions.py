"""What the current edition changes, each beside the rule of 2019."""

import pytest

from tests.rigs.floor import Floor


def test_an_alo_may_now_be_an_odd_lot(either):
    assert either().buy("A", 50, "10.05", "alo") == ["A rejected R014 7.31(e)(2)"]
    assert either(edition="current").buy("A", 50, "10.05", "alo") == ["A accepted at 10.05"]


def test_an_mpl_now_trades_at_its_limit_when_the_midpoint_is_beyond_it(either):
    floor = either(edition="current")
    assert floor.buy("A", 200, "10.03", "mpl") == ["A accepted at 10.03 hidden"]
    assert floor.sell("S", 100, "10.02") == ["S accepted", "S takes 100 from A at 10.03"]
    assert floor.away("10.00", "10.04") == ["A repriced at 10.02 hidden by 7.31(d)(3)"]


def test_an_mpl_still_waits_through_a_lock(either):
    floor = either(edition="current")
    floor.buy("A", 100, "10.03", "mpl")
    assert floor.away("10.10", "10.12", mic="BATS") == ["A parked by 7.31(d)(3)"]


@pytest.mark.parametrize(
    ("kind", "modifier", "rests", "reject"),
    [
        ("limit", {"self_trade": "both"}, "10.05", "R054 7.31(i)(2)"),
        ("limit", {"self_trade": "decrement"}, "10.05", "R054 7.31(i)(2)"),
        ("limit", {"proactive": True}, "10.05", "R075 7.31(i)(1)"),
        ("non_displayed", {"non_display_remove": True}, "10.05 hidden", "R075 7.31(e)(2)"),
    ],
)
def test_nyse_has_gained_the_sisters_modifiers(nyse, kind, modifier, rests, reject):
    assert nyse().buy("A", 100, "10.05", kind, **modifier) == [f"A rejected {reject}"]
    quote = [] if "hidden" in rests else ["quote 100@10.05 x -"]
    floor = nyse(edition="current")
    assert floor.buy("A", 100, "10.05", kind, **modifier) == [f"A accepted at {rests}", *quote]


@pytest.mark.parametrize(
    ("edition", "close", "lot"),
    [
        ("2019", "1500.00", 100),
        ("current", "250.00", 100),
        ("current", "250.01", 40),
        ("current", "1000.00", 40),
        ("current", "1000.01", 10),
        ("current", "10000.00", 10),
    ],
)
def test_a_dearer_stock_now_has_a_smaller_round_lot(edition, close, lot):
    floor = Floor("nyse", away=None, close=close, edition=edition)
    assert floor.buy("A", lot - 1, close) == [f"A accepted at {close}"]
    assert floor.buy("B", 2, close) == [f"B accepted at {close}", f"quote {lot}@{close} x -"]


def test_one_share_is_a_round_lot_above_ten_thousand_dollars():
    floor = Floor("nyse", away=None, close="10000.01", edition="current")
    assert floor.buy("A", 1, "10000.00") == ["A accepted at 10000.00", "quote 1@10000.00 x -"]


def test_nyse_has_gained_the_inside_limit_order(nyse):
    floor = nyse(edition="current")
    assert floor.buy("A", 100, "10.05", "inside_limit") == [
        "A accepted at 10.05",
        "quote 100@10.05 x -",
    ]


def test_a_non_displayed_order_may_now_have_a_minimum(either):
    floor = either(edition="current")
    assert floor.buy("A", 500, "10.05", "non_displayed", min_size=200) == [
        "A accepted at 10.05 hidden"
    ]


def test_a_minimum_may_now_be_under_a_round_lot(either):
    floor = either(edition="current")
    assert floor.buy("A", 500, "10.05", "mpl", min_size=50) == ["A accepted at 10.05 hidden"]


def test_a_display_size_may_now_be_a_mixed_lot(either):
    floor = either(edition="current")
    assert floor.buy("A", 500, "10.05", display_size=150) == [
        "A accepted at 10.05",
        "quote 100@10.05 x -",
    ]
