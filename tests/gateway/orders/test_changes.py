"""Cancels, replaces and Cancel Rejects."""

import pytest


def test_a_cancel_is_answered_under_its_own_cl_ord_id(firm):
    firm.order("A")
    firm.cancel("X", "A")
    pending = ["8 11=X 41=A 150=6 39=6 151=100"] if firm.pillar else []
    assert firm.got(11, 41, 150, 39, 151, 58) == [
        "8 11=A 150=0 39=0 151=100",
        *pending,
        "8 11=X 41=A 150=4 39=4 151=0",
    ]


@pytest.mark.parametrize(
    ("changes", "pending", "order_id"),
    [("38=50", "M", 1000001), ("38=200", "E", 1000003), ("44=19.99", "E", 1000003)],
)
def test_only_a_modify_keeps_the_order_id(exchange, firm, changes, pending, order_id):
    firm.order("A")
    firm.replace("B", "A", changes)
    assert firm.got(11, 41, 150, 39, 37) == [
        "8 11=A 150=0 39=0 37=1000001",
        *([f"8 11=B 41=A 150={pending} 39={pending} 37=1000001"] if firm.pillar else []),
        f"8 11=B 41=A 150=5 39=5 37={order_id}",
    ]
    assert exchange.open_orders() == ["B"]


def test_a_replace_keeps_what_was_filled_and_later_reports_have_the_new_terms(standard, contra):
    standard.order("A", "38=300")
    contra.order("S1", "54=2")
    contra.order("S2", "54=2|38=300|44=20.01")
    standard.replace("B", "A", "38=400|44=20.01")
    assert standard.got(11, 150, 39, 38, 44, 14, 151) == [
        "8 11=A 150=0 39=0 38=300 44=20.00 14=0 151=300",
        "8 11=A 150=1 39=1 38=300 44=20.00 14=100 151=200",
        "8 11=B 150=5 39=1 38=400 44=20.01 14=100 151=300",
        "8 11=B 150=2 39=2 38=400 44=20.01 14=400 151=0",
    ]


def test_a_replace_down_to_nothing_cancels(firm):
    firm.order("A")
    firm.replace("B", "A", "38=0")
    pending = ["8 11=B 150=E"] if firm.pillar else []
    assert firm.got(11, 150) == ["8 11=A 150=0", *pending, "8 11=B 150=4"]


@pytest.mark.parametrize(
    ("request_", "name", "original", "changes", "code", "in_standard"),
    [
        ("cancel", "X", "NONE", "", "R107", "39=8 102=1"),
        ("cancel", "X", "THEIRS", "", "R107", "39=8 102=1"),
        ("cancel", "X", "DONE", "", "R107", "39=4 102=0"),
        ("cancel", "X", "OLD", "", "R107", "39=0 102=0"),
        ("cancel", "X", "A", "54=2", "R019", "39=0 102=2"),
        ("cancel", "X", "A", "55=BRK|65=B", "R020", "39=0 102=2"),
        ("replace", "X", "NONE", "", "R107", "39=8 102=1"),
        ("replace", "X", "DONE", "", "R107", "39=4 102=0"),
        ("replace", "A", "A", "", "R011", "39=0 102=2"),
        ("replace", "X", "A", "54=2", "R019", "39=0 102=2"),
        ("replace", "X", "A", "44=20.001", "R016", "39=0 102=2"),
        ("replace", "X", "A", "38=1.5", "R014", "39=0 102=2"),
    ],
)
def test_a_change_that_cannot_be_made_gets_a_cancel_reject(
    exchange, firm, contra, request_, name, original, changes, code, in_standard
):
    contra.order("THEIRS")
    firm.order("DONE", "59=3")
    firm.order("OLD")
    firm.replace("A", "OLD", "38=50")
    firm.messages()
    getattr(firm, request_)(name, original, changes)
    answers, state = 1 if request_ == "cancel" else 2, "39=8" if firm.pillar else in_standard
    assert firm.got(11, 41, 434, 58, 39, 102) == [
        f"9 11={name} 41={original} 434={answers} 58={code} {state}"
    ]
    assert exchange.open_orders() == ["A", "THEIRS"]


def test_an_unknown_order_has_a_placeholder_for_its_order_id(firm):
    firm.cancel("X", "A")
    assert firm.got(37) == ["9 37=0" if firm.pillar else "9 37=NONE"]


def test_the_cl_ord_id_of_a_refused_replace_is_free_again(standard):
    standard.order("A")
    standard.replace("B", "A", "44=20.001")
    standard.order("B")
    assert standard.got(11, 150) == ["8 11=A 150=0", "9 11=B", "8 11=B 150=0"]
