"""Rule 7.11(a)(5): nothing trades, routes or is displayed outside the Price Bands.

Tier 1 gives bands of $9.50 and $10.50. In 2019 they are $9.00 and $11.00 until 9:45 and from 15:35.
An odd lot makes no NBB, so it can rest at a band without starting a Limit State.
"""

import pytest

from tests.rigs.floor import Floor

WIDE = {"tier": 1, "away": ("10.00", "10.70")}


@pytest.mark.parametrize("kind", ["limit", "non_routable", "alo", "day_iso"])
@pytest.mark.parametrize("edition", ["2019", "current"])
def test_a_day_buy_above_the_upper_band_is_displayed_at_it(either, kind, edition):
    """7.11(a)(5)"""
    assert either(**WIDE, edition=edition).buy("A", 100, "10.60", kind) == [
        "A accepted at 10.50",
        "quote 100@10.50 x -",
        "bands 9.50 x 10.50 limit up",
    ]


def test_an_undisplayed_buy_works_at_the_band(either):
    """7.11(a)(5)"""
    floor = either(**WIDE)
    assert floor.buy("A", 100, "10.60", "non_displayed") == ["A accepted at 10.50 hidden"]
    assert floor.sell("S", 100, "10.40") == ["S accepted", "S takes 100 from A at 10.50"]


def test_a_buy_under_the_lower_band_rests_and_no_seller_reaches_it(either):
    """7.11(a)(5)"""
    floor = either(tier=1, away=("9.30", "10.00"))
    assert floor.buy("A", 100, "9.40") == ["A accepted at 9.40", "quote 100@9.40 x -"]
    assert floor.sell("S", 50, "9.40") == ["S accepted at 9.50"]


@pytest.mark.parametrize("kind", ["limit_ioc", "routable_ioc", "ioc_iso"])
def test_an_ioc_order_trades_up_to_the_band_and_the_rest_is_cancelled(either, kind):
    """7.11(a)(5)(A)"""
    floor = either(**WIDE)
    floor.sell("S", 100, "10.50")
    floor.sell("T", 100, "10.51")
    assert floor.buy("A", 300, "10.70", kind) == [
        "A accepted",
        f"A {'sweeps' if kind == 'ioc_iso' else 'takes'} 100 from S at 10.50",
        "A cancelled 200 R106 7.31(b)(2)",
        "quote - x 100@10.51",
    ]


def test_a_market_order_trades_up_to_the_band_and_the_rest_is_cancelled(either):
    """7.11(a)(5)(A)(i)"""
    floor = either(**WIDE)
    floor.sell("S", 100, "10.50")
    floor.sell("T", 100, "10.51")
    assert floor.buy("A", 300) == [
        "A accepted",
        "A takes 100 from S at 10.50",
        "A cancelled 200 R085 7.11(a)(5)(A)",
        "quote - x 100@10.51",
    ]


def test_a_waiting_market_order_is_cancelled_when_the_band_passes_it(either):
    """7.11(a)(5)(A)(i)"""
    floor = either(at="09:44:59.5", tier=1, away=None)
    floor.away("10.00", "10.60", 100, "SLOW")
    floor.buy("B", 100, "10.60")
    assert floor.buy("A", 100) == ["A accepted at 10.60 hidden"]
    assert floor.clock("09:45:00") == ["bands 9.50 x 10.50", "A cancelled 100 R085 7.11(a)(5)(A)"]


def test_it_routes_to_a_quote_at_the_band_but_not_to_one_beyond(either):
    """7.11(a)(5)"""
    floor = either(**WIDE)
    floor.away("10.00", "10.50", 100, "BATS")
    assert floor.buy("A", 150, "10.70") == [
        "A accepted at 10.50",
        "A routes 100 to BATS at 10.50",
        "A fills 100 on BATS at 10.50",
    ]


def test_an_away_offer_under_the_lower_band_counts_for_nothing(either):
    """7.11(a)(5)"""
    floor = either(tier=1, away=("9.30", "9.40"))
    assert floor.buy("A", 100, "9.60") == ["A accepted at 9.60", "quote 100@9.60 x -"]


def test_a_band_that_passes_a_buy_reprices_it_behind_the_orders_already_there(chicago):
    """7.11(a)(5), 7.36(f)(2)"""
    floor = chicago(at="09:40:00", **WIDE)
    floor.buy("A", 30, "10.60")
    floor.buy("B", 30, "10.50")
    assert floor.clock("09:45:00") == ["bands 9.50 x 10.50", "A repriced at 10.50 by 7.11(a)(5)"]
    assert floor.sell("S", 30, "10.50") == ["S accepted", "S takes 30 from B at 10.50"]


def test_it_follows_the_band_back_as_far_as_its_limit():
    """7.11(a)(5)"""
    floor = Floor("nyse", tier=1, away=("10.00", "11.00"))
    floor.buy("A", 50, "10.80")
    assert floor.reference("10.20") == ["bands 9.69 x 10.71", "A repriced at 10.71 by 7.11(a)(5)"]
    assert floor.reference("10.40") == ["bands 9.88 x 10.92", "A repriced at 10.80 by 7.31(a)(2)"]


def test_on_its_way_back_it_takes_the_offers_that_it_now_reaches(either):
    """7.11(a)(5)"""
    floor = either(**WIDE)
    floor.sell("S", 50, "10.55")
    floor.buy("A", 50, "10.60")
    assert floor.clock("15:35:00") == [
        "bands 9.00 x 11.00",
        "A repriced at 10.60 by 7.31(a)(2)",
        "A takes 50 from S at 10.55",
    ]


def test_on_its_way_back_it_routes_before_it_takes_a_worse_offer(either):
    """7.11(a)(5), 7.37"""
    floor = either(**WIDE)
    floor.sell("S", 100, "10.75")
    floor.buy("A", 50, "10.80")
    assert floor.clock("15:35:00") == [
        "bands 9.00 x 11.00",
        "A parked by 7.31(a)(2)",
        "A routes 50 to XNAS at 10.70",
        "A fills 50 on XNAS at 10.70",
    ]


def test_an_order_from_the_early_session_meets_the_first_bands(chicago):
    """7.11(a)(5)"""
    floor = chicago(at="09:00:00", edition="current", **WIDE)
    assert floor.buy("A", 50, "10.60") == ["A accepted at 10.60"]
    assert floor.clock("09:30:00") == [
        "phase core",
        "bands 9.50 x 10.50",
        "A repriced at 10.50 by 7.11(a)(5)",
    ]


def test_an_order_for_the_late_session_returns_to_its_limit_at_the_close(chicago):
    """7.11(a)(5)"""
    floor = chicago(at="15:59:00", tier=1, away=("10.00", "11.50"))
    assert floor.buy("A", 50, "11.20", sessions="core late") == ["A accepted at 11.00"]
    assert floor.clock("16:00:00") == [
        "no bands",
        "phase late",
        "A repriced at 11.20 by 7.31(a)(2)",
    ]


def test_a_replace_is_held_at_the_band_too(either):
    """7.11(a)(5)"""
    floor = either(**WIDE)
    floor.sell("S", 100, "10.55")
    floor.buy("A", 60, "10.40")
    assert floor.replace("A", "B", 60, "10.60") == ["A replaced to B at 10.50"]
    assert floor.replace("B", "C", 50) == ["B modified to C at 10.50"]
    assert floor.cancel("C") == ["C cancelled 50 R099"]


def test_routed_shares_return_to_the_band_as_it_is_then(either):
    """7.11(a)(5)"""
    floor = either(at="09:44:59.5", **WIDE)
    floor.away("10.00", "10.60", 100, "SLOW")
    floor.buy("A", 50, "10.60")
    floor.away("10.00", "10.80", 100, "SLOW")
    assert floor.wait() == ["bands 9.50 x 10.50", "A gets 50 back at 10.50"]


@pytest.mark.parametrize("edition", ["2019", "current"])
def test_mpl_orders_do_not_trade_at_a_midpoint_beyond_the_band(either, edition):
    """7.11(a)(5)"""
    floor = either(tier=1, away=("10.40", "10.80"), edition=edition)
    floor.sell("S", 100, "10.40", "mpl")
    waits = {"2019": "A accepted", "current": "A accepted at 10.50 hidden"}[edition]
    assert floor.buy("A", 100, "10.70", "mpl") == [waits]


def test_a_market_peg_stops_at_the_band(chicago):
    """7.11(a)(5)"""
    assert chicago(**WIDE).buy("A", 100, "10.80", "market_peg") == ["A accepted at 10.50 hidden"]


def test_a_d_order_has_no_discretion_beyond_the_band(nyse):
    """7.11(a)(5)"""
    floor = nyse(tier=1, away=("10.40", "10.80"))
    floor.buy("A", 100, "10.70", "d_midpoint", by="FB1")
    assert floor.sell("S", 50, "10.55", "limit_ioc") == [
        "S accepted",
        "S cancelled 50 R106 7.31(b)(2)",
    ]


@pytest.mark.parametrize(
    ("limit", "outcome"),
    [
        ("10.49", "S takes 100 from C at 10.49"),
        ("10.50", "S cancelled 100 R106 7.31(b)(2)"),
        ("10.60", "S cancelled 100 R106 7.31(b)(2)"),
    ],
)
def test_a_cco_keeps_its_limit_and_does_not_trade_at_or_above_the_band(nyse, limit, outcome):
    """7.31(d)(5)(B)(1)"""
    floor = nyse(**WIDE)
    assert floor.buy("C", 100, limit, "cco", by="DMM1") == [f"C accepted at {limit} hidden"]
    assert floor.sell("S", 100, "10.40", "limit_ioc") == ["S accepted", outcome]


def test_the_closing_auction_may_trade_outside_the_bands():
    """7.11, LULD Plan"""
    floor = Floor("nyse", at="15:40:00", tier=1, away=None)
    floor.buy("B", 100, "10.00", "loc")
    floor.sell("S", 100, "10.00", "loc")
    floor.reference("9.00")
    assert floor.clock("16:00:00") == [
        "B fills 100 at 10.00",
        "S fills 100 at 10.00",
        "print 100 at 10.00 closing",
        "no bands",
        "quote - x -",
        "phase closed",
    ]


@pytest.mark.parametrize(
    ("terms", "mark"), [({"kind": "qct_cross"}, "qct"), ({"settlement": "cash"}, "cash")]
)
def test_only_a_qct_or_non_regular_way_cross_may_be_outside_the_bands(chicago, terms, mark):
    """7.11(a)(5)(E)"""
    floor = chicago(**WIDE)
    assert floor.cross("X", 100, "10.51") == ["X rejected R201 7.11(a)(5)(E)"]
    assert floor.cross("Y", 100, "10.51", by="IB1", **terms) == [
        "Y accepted",
        "Y fills 100 at 10.51",
        f"print 100 at 10.51 {mark}",
    ]
    assert floor.wait(60) == []


@pytest.mark.parametrize(("bid", "price"), [("9.30", "9.50"), ("9.60", "9.61")])
def test_a_short_sale_goes_to_the_higher_of_the_band_and_the_permitted_price(bid, price):
    """7.11(a)(5), 7.16(f)(5)(A)"""
    floor = Floor("nyse", tier=1, away=(bid, "10.00"))
    floor.ssr()
    assert floor.short("A", 50, "9.20") == [f"A accepted at {price}"]


def test_the_listing_market_does_not_fill_an_order_outside_the_bands(chicago):
    """7.11, LULD Plan"""
    floor = chicago(listing="XNAS", **WIDE)
    assert floor.buy("A", 100, "10.70", primary="only") == [
        "A accepted",
        "A goes 100 to XNAS at 10.70",
    ]
