"""Rule 7.31(c): entering auction-only orders, and where they go in another market's listing."""

import pytest

from tests.rigs.floor import Floor


@pytest.mark.parametrize(
    ("kind", "by", "shares", "limit", "options", "reject"),
    [
        ("moo", "BUYER", 100, "10.00", {}, "R016 7.31(c)(1)"),
        ("moc", "BUYER", 100, "10.00", {}, "R016 7.31(c)(2)"),
        ("loo", "BUYER", 100, None, {}, "R016 7.31(c)(1)"),
        ("closing_offset", "BUYER", 100, None, {}, "R016 7.31(c)(2)"),
        ("loc", "BUYER", 100, "10.005", {}, "R016 7.6"),
        ("moo", "DMM1", 100, None, {}, "R166 7.31(c)(1)"),
        ("moc", "DMM1", 100, None, {}, "R166 7.31(c)(2)"),
        ("loc", "DMM1", 100, "10.00", {}, "R166 7.31(c)(2)"),
        ("closing_offset", "DMM1", 100, "10.00", {}, "R166 7.31(c)(2)"),
        ("opening_d", "BUYER", 100, "10.00", {}, "R166 7.31(c)(1)"),
        ("closing_d", "BUYER", 100, "10.00", {}, "R166 7.31(c)(2)"),
        ("opening_d", "FB1", 99, "10.00", {}, "R014 7.31(c)(1)"),
        ("closing_d", "FB1", 99, "10.00", {}, "R014 7.31(c)(2)"),
        ("closing_d", "FB1", 100, "10.00", {"auction_price": "10.005"}, "R070 7.6"),
        ("loc", "FB1", 100, "10.00", {"auction_price": "10.05"}, "R070 7.31(c)"),
        ("loc", "BUYER", 500, "10.00", {"display_size": 100}, "R030 7.31(d)(1)"),
        ("loc", "BUYER", 500, "10.00", {"min_size": 100}, "R029 7.31(i)(3)"),
        ("loo", "BUYER", 100, "10.00", {"sessions": "early"}, "R042 7.34"),
    ],
)
def test_an_auction_only_order_is_refused(kind, by, shares, limit, options, reject):
    """7.31(c)."""
    floor = Floor("nyse", at="09:00:00")
    assert floor.buy("A", shares, limit, kind, by, **options) == [f"A rejected {reject}"]


@pytest.mark.parametrize("kind", ["closing_offset", "opening_d", "closing_d"])
def test_offset_and_d_orders_are_for_nyses_own_listings(kind):
    """7.31(c)."""
    rule = "7.31(c)(1)" if kind == "opening_d" else "7.31(c)(2)"
    utp = Floor("nyse", at="09:00:00", listing="XNAS")
    assert utp.buy("A", 100, "10.00", kind, "FB1") == [f"A rejected R080 {rule}"]
    assert Floor("chicago", at="09:00:00").buy("A", 100, "10.00", kind) == ["A rejected R098 7.31"]


def test_an_order_for_the_open_is_refused_once_the_symbol_trades(either):
    """7.31(c)(1)."""
    assert either().buy("A", 100, "10.00", "loo") == ["A rejected R110 7.31(c)"]


def test_an_order_for_the_open_may_be_changed_to_the_last(nyse):
    """7.35A: there is no freeze."""
    floor = nyse(at="09:29:59")
    assert floor.buy("A", 100, "10.00", "loo") == ["A accepted"]
    assert floor.replace("A", "B", 200, "10.01") == ["A replaced to B"]
    assert floor.cancel("B") == ["B cancelled 200 R099"]


def test_it_is_neither_quoted_nor_traded_before_its_auction(nyse):
    """7.31(c)."""
    floor = nyse()
    assert floor.buy("A", 100, "10.20", "loc") == ["A accepted"]
    assert floor.sell("S", 100, "10.05") == ["S accepted at 10.05", "quote - x 100@10.05"]


def test_in_another_markets_listing_it_goes_there_for_the_open(either):
    """7.31(c): it meets that market's quote at 9:30, and the rest is cancelled."""
    floor = either(at="09:00:00", listing="XNAS")
    assert floor.buy("A", 1200, kind="moo") == ["A accepted", "A goes 1200 to XNAS at the market"]
    assert floor.away("10.00", "10.06") == []
    assert floor.clock("09:30:00") == [
        "phase core",
        "A recalled",
        "A fills 1000 on XNAS at 10.06",
        "A gets 200 back",
        "A cancelled 200 R126 7.31(c)",
    ]


def test_chicago_sends_an_order_for_the_close_to_the_listing_market(chicago):
    """7.31(c) in SR-NYSECHX-2019-08: its limit holds there."""
    floor = chicago(listing="XNAS")
    assert floor.buy("A", 100, "10.10", "loc") == ["A accepted", "A goes 100 to XNAS at 10.10"]
    floor.buy("B", 100, "10.09", "loc")
    assert floor.clock("16:00:00") == [
        "A recalled",
        "B recalled",
        "phase late",
        "A fills 100 on XNAS at 10.10",
        "B gets 100 back",
        "B cancelled 100 R126 7.31(c)",
    ]


def test_a_cancel_brings_it_back_without_a_trade(either):
    """7.31(c), 7.37."""
    floor = either(listing="XNAS")
    floor.buy("A", 100, kind="moc")
    assert floor.cancel("A") == [
        "Ax pending R121 7.37",
        "A recalled",
        "A gets 100 back",
        "A cancelled 100 R099",
    ]
