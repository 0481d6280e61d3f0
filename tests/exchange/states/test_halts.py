"""Rule 7.18: what a halt or a pause cancels, keeps and rejects."""

import pytest

from pillarsim.errors import ConflictError
from tests.rigs.floor import Floor

UTP = {"listing": "XNAS"}
UNDISPLAYED = [
    ("non_displayed", "BUYER"),
    ("non_displayed_primary_peg", "FB1"),
    ("mpl", "BUYER"),
    ("mpl_alo", "BUYER"),
]
LISTED_ONLY = [("rpi", "BUYER"), ("cco", "DMM1"), ("cco_partial", "DMM1")]
IMMEDIATE = [(kind, "BUYER") for kind in ("limit_ioc", "routable_ioc", "ioc_iso", "mpl_ioc")]
DISPLAYED = ["limit", "non_routable", "alo", "day_iso"]


@pytest.mark.parametrize("edition", ["2019", "current"])
@pytest.mark.parametrize(("kind", "by"), UNDISPLAYED)
def test_a_utp_halt_cancels_undisplayed_orders(nyse, edition, kind, by):
    """7.18(b)(1)"""
    floor = nyse(edition=edition, **UTP)
    floor.buy("A", 100, "10.05", kind, by)
    assert floor.halt() == ["halt regulatory", "A cancelled 100 R079 7.18(b)(1)"]


@pytest.mark.parametrize("kind", ["non_displayed", "mpl", "mpl_alo"])
def test_a_pause_on_chicago_cancels_them_too(chicago, kind):
    """7.18(b)(1), 1.1(y)"""
    floor = chicago(tier=1)
    floor.buy("A", 100, "10.05", kind)
    assert floor.pause() == ["halt pause", "no bands", "A cancelled 100 R079 7.18(b)(1)"]


@pytest.mark.parametrize(("listing", "rule"), [("XNAS", "7.18(b)(1)"), ("XNYS", "7.18(c)(1)")])
def test_any_halt_cancels_a_last_sale_peg_though_it_is_displayed(listing, rule):
    """7.18(b)(1), (c)(1)"""
    floor = Floor("nyse", listing=listing)
    floor.sale("10.02")
    floor.buy("A", 100, "10.05", "last_sale_peg")
    assert floor.halt() == ["halt regulatory", f"A cancelled 100 R079 {rule}", "quote - x -"]


def test_a_utp_halt_cancels_a_market_order_once_its_routed_shares_are_back(either):
    """7.18(b)(1)"""
    floor = either(**UTP)
    floor.away("10.00", "10.05", 100, "SLOW")
    floor.buy("A", 300)
    floor.buy("B", 100)
    floor.away("10.00", "10.05", 100, "SLOW")
    assert floor.halt() == ["halt regulatory", "B cancelled 100 R079 7.18(b)(1)"]
    floor.away("10.00", "10.20", 100, "SLOW")
    assert floor.wait() == ["A gets 100 back", "A cancelled 300 R079 7.18(b)(1)"]


def test_a_utp_halt_cancels_a_displayed_short_market_order():
    """7.18(b)(1)"""
    floor = Floor("chicago")
    floor.ssr()
    floor.short("A", 100)
    assert floor.halt() == ["halt regulatory", "A cancelled 100 R079 7.18(b)(1)", "quote - x -"]


def test_a_utp_halt_cancels_an_order_held_for_a_later_session(either):
    """7.18(b)(1)"""
    floor = either(at="08:00:00", **UTP)
    floor.buy("A", 100, "10.01", sessions="core")
    floor.buy("B", 100, "10.01", sessions="early core")
    assert floor.halt() == ["halt regulatory", "A cancelled 100 R079 7.18(b)(1)", "quote - x -"]


@pytest.mark.parametrize("listing", ["XNAS", "XNYS"])
@pytest.mark.parametrize("kind", DISPLAYED)
def test_a_displayed_order_is_kept_off_the_book_until_trading_resumes(either, listing, kind):
    """7.18(b), (c)"""
    floor = either(listing=listing)
    floor.buy("A", 100, "10.02", kind)
    assert floor.halt() == ["halt regulatory", "quote - x -"]
    assert floor.away("9.90", "10.01") == []
    floor.away("10.00", "10.10")
    assert floor.resume() == ["resume", "A activated at 10.02", "quote 100@10.02 x -"]


@pytest.mark.parametrize("listing", ["XNAS", "XNYS"])
@pytest.mark.parametrize("kind", ["primary_peg", "d_limit"])
def test_a_displayed_peg_is_kept_and_returns_at_the_new_pbb(nyse, listing, kind):
    """7.18(b), (c)"""
    floor = nyse(listing=listing)
    floor.buy("A", 100, "10.05", kind, "FB1")
    assert floor.halt() == ["halt regulatory", "quote - x -"]
    floor.away("9.95", "10.10")
    assert floor.resume() == ["resume", "A activated at 9.95", "quote 100@9.95 x -"]


def test_kept_orders_return_in_their_old_ranking(chicago):
    """7.18(b)"""
    floor = chicago()
    floor.buy("A", 100, "10.02")
    floor.buy("B", 100, "10.02")
    floor.replace("A", "C", 200)
    floor.halt()
    floor.resume()
    assert floor.sell("S", 100, "10.02") == [
        "S accepted",
        "S takes 100 from B at 10.02",
        "quote 200@10.02 x -",
    ]


def test_a_halt_ends_setter_priority(nyse):
    """7.36(h)"""
    floor = nyse(edition="current", **UTP)
    floor.buy("A", 300, "10.02")
    floor.buy("B", 300, "10.02", by="FB1")
    floor.halt()
    floor.away("10.03", "10.10")
    floor.resume()
    floor.away("10.00", "10.10")
    assert floor.sell("S", 200, "10.02") == [
        "S accepted",
        "S takes 100 from A at 10.02",
        "S takes 100 from B at 10.02",
        "quote 400@10.02 x -",
    ]


def test_after_a_utp_halt_an_order_that_would_cross_steps_back_and_does_not_route(either):
    """7.18(b), 7.31(a)(2)(C)"""
    floor = either(**UTP)
    floor.buy("A", 100, "10.05")
    floor.halt()
    floor.away("9.90", "10.00")
    assert floor.resume() == ["resume", "A activated at 10.00 shown 9.99", "quote 100@9.99 x -"]


@pytest.mark.parametrize(
    ("limit", "kind"),
    [(None, "market"), *[("10.02", kind) for kind in (*DISPLAYED, "limit_ioc", "mpl")]],
)
def test_a_utp_halt_rejects_new_orders(either, limit, kind):
    """7.18(b)"""
    floor = either(**UTP)
    floor.halt()
    assert floor.buy("A", 100, limit, kind) == ["A rejected R079 7.18(b)"]


@pytest.mark.parametrize("terms", [{}, {"kind": "qct_cross"}, {"settlement": "cash"}])
def test_a_utp_halt_rejects_every_cross(chicago, terms):
    """7.18(b)"""
    floor = chicago()
    floor.halt()
    assert floor.cross("X", 100, "10.05", by="IB1", **terms) == ["X rejected R079 7.18(b)"]


@pytest.mark.parametrize("terms", [{"primary": "only"}, {"kind": "loo"}, {"kind": "loc"}])
def test_a_utp_halt_still_passes_orders_to_the_listing_market(chicago, terms):
    """7.18(b)"""
    floor = chicago(**UTP)
    floor.halt()
    assert floor.buy("A", 100, "10.02", **terms) == ["A accepted", "A goes 100 to XNAS at 10.02"]


def test_the_listing_market_fills_nothing_during_its_halt(chicago):
    """1.1(y): a UTP Regulatory Halt stops every market."""
    floor = chicago(**UTP)
    floor.halt()
    assert floor.buy("A", 100, "10.10", primary="only") == [
        "A accepted",
        "A goes 100 to XNAS at 10.10",
    ]


@pytest.mark.parametrize("listing", ["XNAS", "XNYS"])
def test_a_cancel_works_in_any_halt(either, listing):
    """7.18(b), (c)"""
    floor = either(listing=listing)
    floor.buy("A", 100, "10.02")
    floor.halt()
    assert floor.cancel("A") == ["A cancelled 100 R099"]
    assert floor.resume() == ["resume"]


@pytest.mark.parametrize(("shares", "limit"), [(100, None), (200, "10.03")])
def test_in_a_utp_halt_a_replace_only_cancels(either, shares, limit):
    """7.18(b)"""
    floor = either(**UTP)
    floor.buy("A", 200, "10.02")
    floor.halt()
    assert floor.replace("A", "B", shares, limit) == ["A cancelled 200 R079 7.18(b)"]


def test_shares_that_return_in_a_halt_wait_with_the_rest(either):
    """7.18(b)"""
    floor = either(**UTP)
    floor.away("10.00", "10.05", 100, "SLOW")
    floor.buy("A", 300, "10.05")
    floor.away("10.00", "10.20", 100, "SLOW")
    floor.halt()
    assert floor.wait() == ["A gets 100 back"]
    assert floor.resume() == ["resume", "A activated at 10.05", "quote 300@10.05 x -"]


@pytest.mark.parametrize(("kind", "by"), UNDISPLAYED + LISTED_ONLY)
@pytest.mark.parametrize("how", ["halt", "pause"])
def test_a_listed_halt_or_pause_cancels_undisplayed_orders(nyse, how, kind, by):
    """7.18(c)(1)"""
    floor = nyse(tier=1)
    floor.buy("A", 100, "10.00", kind, by)
    assert getattr(floor, how)() == [
        "halt regulatory" if how == "halt" else "halt pause",
        "no bands",
        "A cancelled 100 R079 7.18(c)(1)",
    ]


@pytest.mark.parametrize(
    ("kind", "by"),
    [*UNDISPLAYED, *LISTED_ONLY, *IMMEDIATE, ("last_sale_peg", "BUYER"), ("retail", "RMO1")],
)
def test_a_listed_halt_rejects_ioc_and_undisplayed_orders(kind, by):
    """7.18(c)(5)"""
    floor = Floor("nyse")
    floor.halt()
    assert floor.buy("A", 100, "10.05", kind, by) == ["A rejected R079 7.18(c)(5)"]


def test_a_listed_halt_keeps_a_market_order_for_the_reopening():
    """7.18(c)"""
    floor = Floor("nyse", away=("10.00", "11.50"))
    floor.buy("A", 100)
    assert floor.halt() == ["halt regulatory"]
    assert floor.sell("S", 100, "10.20") == ["S accepted"]
    assert floor.resume() == [
        "resume",
        "A fills 100 at 10.20",
        "S fills 100 at 10.20",
        "print 100 at 10.20 reopening",
    ]


def test_a_listed_halt_takes_orders_and_replaces_but_nothing_trades_or_routes(nyse):
    """7.18(c)"""
    floor = nyse()
    floor.sell("S", 100, "10.05")
    floor.halt()
    assert floor.buy("A", 200, "10.10") == ["A accepted"]
    assert floor.replace("A", "B", 100) == ["A modified to B"]
    assert floor.replace("B", "C", 100, "10.20") == ["B replaced to C"]
    assert floor.replace("C", "D", 100, order_type="mpl") == ["D refused R079 7.18(c)(5)"]


def test_a_halt_over_the_open_delays_the_bands_and_the_orders(nyse):
    """7.18(c)"""
    floor = nyse(at="09:00:00", tier=1)
    floor.buy("A", 100, "10.02")
    assert floor.halt() == ["halt regulatory"]
    assert floor.clock("10:00:00") == ["phase core"]
    assert floor.resume() == [
        "resume",
        "bands 9.50 x 10.50",
        "A activated at 10.02",
        "quote 100@10.02 x -",
    ]


def test_a_halt_over_the_close_has_no_auction_and_outlasts_the_day(nyse):
    """7.18(c)"""
    floor = nyse()
    floor.halt()
    floor.buy("A", 100, "10.02")
    floor.sell("S", 100, "10.02")
    assert floor.clock("16:00:00") == [
        "A cancelled 100 R104 7.34",
        "S cancelled 100 R104 7.34",
        "quote - x -",
        "phase closed",
    ]
    floor.clock("2019-11-06T10:00:00")
    assert floor.resume() == ["resume"]


@pytest.mark.parametrize(
    ("before", "call", "why"),
    [
        (None, "resume", "not halted"),
        (None, "pause", "no Price Bands"),
        ("halt", "halt", "halted already"),
    ],
)
def test_a_call_that_makes_no_sense_is_refused(before, call, why):
    floor = Floor("nyse")
    if before:
        getattr(floor, before)()
    with pytest.raises(ConflictError, match=why):
        getattr(floor, call)()
    assert floor.wait() == []


@pytest.mark.parametrize("kind", ["market_peg", "tracking"])
def test_a_halt_on_chicago_cancels_its_own_undisplayed_types(chicago, kind):
    """7.18(b)(1), as note 7 of SR-NYSECHX-2019-08 brings it to Chicago"""
    floor = chicago()
    floor.buy("A", 100, "10.05", kind)
    assert floor.halt() == ["halt regulatory", "A cancelled 100 R079 7.18(b)(1)"]


def test_chicago_takes_no_orders_for_a_reopening_even_in_its_own_listing(chicago):
    """7.18, and SR-NYSECHX-2019-08: it has dual listings, but holds no auctions."""
    floor = chicago(listing="XCHI")
    floor.halt()
    assert floor.buy("A", 100, "10.05") == ["A rejected R079 7.18(b)"]
