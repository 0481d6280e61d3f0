"""Rule 7.16(f)(3) and (4): when a Short Sale Period begins and ends."""

import pytest

from tests.rigs.floor import Floor

NIGHT = ["phase late", "quote - x -", "phase closed", "phase overnight"]


@pytest.mark.parametrize("venue", ["nyse", "chicago"])
@pytest.mark.parametrize(
    ("price", "shares", "events"),
    [("9.01", 100, []), ("9.00", 99, []), ("9.00", 100, ["ssr first_day"]), ("11.00", 100, [])],
)
def test_a_round_lot_ten_percent_under_the_close_starts_it(venue, price, shares, events):
    """7.16(f)(3)"""
    assert Floor(venue).sale(price, shares) == events


@pytest.mark.parametrize("venue", ["nyse", "chicago"])
def test_our_own_trade_starts_it_and_the_rest_of_that_order_is_repriced_if_undisplayed(venue):
    """7.16(f)(3)"""
    floor = Floor(venue, away=("8.95", "9.10"))
    floor.buy("B", 100, "9.00")
    assert floor.short("A", 200, "8.95", "non_displayed") == [
        "A accepted at 8.95 hidden",
        "A takes 100 from B at 9.00",
        "quote - x -",
        "ssr first_day",
        "A repriced at 8.96 hidden by 7.16(f)(5)(B)",
    ]


@pytest.mark.parametrize("at", ["09:29:59", "16:00:00"])
def test_a_trade_outside_core_does_not_start_it(at):
    """7.16(f)(3)"""
    floor = Floor("chicago", at=at)
    assert floor.sale("8.00") == []


@pytest.mark.parametrize(
    ("first", "second", "third"),
    [("05", "06", "07"), ("08", "11", "12"), ("26", "27", "29")],
    ids=["midweek", "over a weekend", "before a holiday"],
)
def test_it_lasts_through_the_next_trading_day(first, second, third):
    """7.16(f)(4)"""
    floor = Floor("chicago", day=f"2019-11-{first}")
    floor.sale("9.00")
    assert floor.clock(f"2019-11-{second}T01:00:00") == [*NIGHT, "ssr second_day"]
    floor.clock("12:00:00")
    assert floor.clock(f"2019-11-{third}T01:00:00") == [*NIGHT, "ssr off"]


def test_another_fall_of_ten_percent_from_the_new_close_starts_it_again():
    """7.16(f)(4)"""
    floor = Floor("chicago")
    floor.sale("9.00")
    floor.clock("2019-11-06T11:00:00")
    assert floor.sale("8.11") == []
    assert floor.sale("8.10") == ["ssr first_day"]
    assert floor.clock("2019-11-07T01:00:00") == [*NIGHT, "ssr second_day"]


@pytest.mark.parametrize("until", ["2019-11-05T17:00:00", "2019-11-06T08:00:00"])
def test_it_binds_outside_core_too(until):
    """7.16(f)(4)"""
    floor = Floor("chicago", away=("9.00", "9.10"))
    floor.sale("9.00")
    floor.clock(until)
    assert floor.short("A", 100, "9.00") == ["A accepted at 9.01", "quote - x 100@9.01"]


def test_it_can_be_lifted_and_a_short_sale_then_goes_to_its_limit():
    """7.16(f)(4)"""
    floor = Floor("nyse")
    floor.ssr()
    floor.short("A", 100, "10.00")
    assert floor.ssr(False) == [
        "ssr off",
        "A parked by 7.31(a)(2)",
        "A routes 100 to XNAS at 10.00",
        "quote - x -",
        "A fills 100 on XNAS at 10.00",
    ]
