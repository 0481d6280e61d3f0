"""Rule 7.31(a)(2)(B): Limit Order Price Protection."""

import pytest

from tests.rigs.floor import Floor

REJECTED = ["A rejected R081 7.31(a)(2)(B)"]
PASSED = ["A accepted", "A cancelled 100 R106 7.31(b)(2)"]


@pytest.mark.parametrize(
    ("offer", "allowed", "boundary"),
    [
        ("0.50", "0.6499", "0.65"),
        ("1.00", "1.14", "1.15"),
        ("10.05", "11.04", "11.05"),
        ("25.00", "27.49", "27.50"),
        ("25.01", "26.25", "26.26"),
        ("50.00", "52.49", "52.50"),
        ("50.01", "51.50", "51.51"),
    ],
)
def test_a_buy_is_rejected_from_the_boundary_up(offer, allowed, boundary):
    floor = Floor("nyse", away=(None, offer))
    assert floor.buy("A", 100, allowed, "limit_ioc") == PASSED
    assert floor.buy("A", 100, boundary, "limit_ioc") == REJECTED


@pytest.mark.parametrize(
    ("bid", "allowed", "boundary"),
    [("1.00", "0.8501", "0.85"), ("10.05", "9.05", "9.04"), ("100.00", "97.01", "97.00")],
)
def test_a_sell_is_rejected_from_the_boundary_down(bid, allowed, boundary):
    floor = Floor("nyse", away=(bid, None))
    assert floor.sell("A", 100, allowed, "limit_ioc") == PASSED
    assert floor.sell("A", 100, boundary, "limit_ioc") == REJECTED


def test_there_is_no_check_without_an_offer(either):
    assert either(away=("10.00", None)).buy("A", 100, "19.00", "limit_ioc") == PASSED


def test_a_manual_quote_counts(either):
    floor = either(away=("9.90", "10.50"))
    floor.away(None, "10.00", mic="BATS", manual=True)
    assert floor.buy("A", 100, "11.00", "limit_ioc") == REJECTED


def test_in_a_crossed_nbbo_our_own_offer_stands_in_or_else_nothing_does(either):
    floor = either(away=("9.40", "9.50"))
    floor.away("9.60", "12.00", mic="BATS")
    assert floor.buy("A", 100, "11.00", "limit_ioc") == PASSED
    floor.sell("S", 100, "10.00")
    assert floor.buy("A", 100, "10.99", "limit_ioc") == PASSED
    assert floor.buy("A", 100, "11.00", "limit_ioc") == REJECTED


def test_it_applies_outside_core_too(chicago):
    assert chicago(at="17:00:00", away=("9.90", "10.00")).buy("A", 100, "11.00") == REJECTED


def test_a_held_order_is_checked_when_its_session_begins(chicago):
    floor = chicago(at="09:00:00", away=("9.90", "10.00"))
    assert floor.buy("A", 100, "11.00", sessions="core") == ["A accepted"]
    assert floor.clock("09:30:00") == ["phase core", "A cancelled 100 R081 7.31(a)(2)(B)"]
