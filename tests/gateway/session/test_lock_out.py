import pytest
from structlog.testing import capture_logs

from tests.rigs.fix import CLOSED, Exchange


def attempt(exchange, changes="", seq=1, comp_id="PILLAR"):
    firm = exchange.connect(comp_id, seq)
    firm.log_on(changes)
    return firm.got()


def earn_rejects(firm, count):
    for _ in range(count):
        firm.send("0", "9999=x")


def test_the_hundredth_reject_cancels_disconnects_and_refuses_for_a_minute(exchange):
    firm = exchange.log_on("PILLAR", "95=3|96=10T")
    firm.order("A")
    earn_rejects(firm, 99)
    assert firm.got() == ["8"] + ["3"] * 99
    with capture_logs() as lines:
        earn_rejects(firm, 1)
        assert (firm.got(), exchange.open_orders()) == (["3", CLOSED], [])
        exchange.wait(59)
        assert attempt(exchange, seq=firm.seq) == [CLOSED]
    assert {line["why"] for line in lines} == {"locked out after 100 session Rejects today"}
    assert (lines[-1]["event"], lines[-1]["seconds"]) == ("refused a logon", 1)
    exchange.wait(1)
    back = exchange.log_on("PILLAR", seq=firm.seq)
    earn_rejects(back, 99)
    assert back.got() == ["3"] * 99


def test_the_hundredth_logon_attempt_ends_the_live_connection_too(exchange, pillar):
    for _ in range(98):
        assert attempt(exchange, "554=wrong") == ["5", CLOSED]
    assert pillar.got() == []
    assert attempt(exchange, seq=2) == [CLOSED]
    assert pillar.got() == [CLOSED]
    assert attempt(exchange, comp_id="STANDARD") == ["A"]
    exchange.wait(60)
    assert attempt(exchange, seq=2) == ["A"]


@pytest.mark.parametrize("before", [2, 3])
def test_a_day_begins_with_no_count_and_no_lock_out(before):
    exchange = Exchange(PILLAR={"lock_out_after": 3})
    for _ in range(before):
        attempt(exchange, "554=wrong")
    exchange.gateway.sessions["PILLAR"].begin_day()
    assert attempt(exchange) == ["A"]


@pytest.mark.parametrize("comp_id", ["STANDARD", "PILLAR"])
def test_it_is_off_in_the_standard_profile_and_where_a_key_says_so(comp_id):
    firm = Exchange(PILLAR={"lock_out_after": 0}).log_on(comp_id)
    earn_rejects(firm, 150)
    assert firm.got() == ["3"] * 150


def test_nothing_is_numbered_after_the_reject_that_locks_out():
    exchange = Exchange(STANDARD={"lock_out_after": 2, "lock_out_seconds": 5})
    firm = exchange.log_on()
    earn_rejects(firm, 1)
    firm.send("0", header="56=ELSE")
    assert firm.got(34) == ["3 34=2", "3 34=3", CLOSED]
    exchange.wait(5)
    back = exchange.connect(seq=firm.seq)
    back.log_on()
    assert back.got(34) == ["A 34=4"]
