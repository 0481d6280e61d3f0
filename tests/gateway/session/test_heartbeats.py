import math

from tests.rigs.fix import CLOSED


def timeline(exchange, firm, seconds):
    """What arrives in each second, until the connection ends."""
    events = []
    for second in range(1, seconds + 1):
        exchange.wait(1)
        events += [(second, message) for message in firm.got(1409)]
        if firm.link.outbox.closing:
            break
    return events


def test_a_test_request_is_answered_after_the_reports_before_it(firm):
    firm.write(firm.encode("D", firm.terms("A")) + firm.encode("1", "112=PING"))
    assert firm.got(11, 112) == ["8 11=A", "0 112=PING"]


def test_a_silent_standard_firm_gets_a_heartbeat_a_test_request_and_a_logout(exchange, standard):
    assert timeline(exchange, standard, 99) == [(30, "0"), (36, "1"), (72, "5"), (72, CLOSED)]


def test_a_silent_pillar_firm_is_tested_after_one_interval_and_dropped_after_two(exchange, pillar):
    assert timeline(exchange, pillar, 99) == [(30, "1"), (60, "5 1409=4"), (60, CLOSED)]


def test_any_message_answers_a_test_request(exchange, firm):
    exchange.wait(36)
    firm.send("0")
    assert firm.got() == ["1"]
    exchange.wait(29)
    firm.send("0")
    assert timeline(exchange, firm, 20) == [(1, "0")]


def test_a_report_puts_off_the_next_heartbeat(exchange, standard):
    exchange.wait(20)
    standard.order("A")
    assert standard.got() == ["8"]
    assert timeline(exchange, standard, 30) == [(30, "0")]


def test_an_interval_of_zero_turns_heartbeats_off(exchange):
    firm = exchange.log_on("STANDARD", "108=0")
    exchange.wait(86_400)
    assert (firm.got(), firm.link.deadline()) == ([], math.inf)


def test_the_simulated_clock_does_not_drive_heartbeats(exchange, firm):
    exchange.advance(3600)
    exchange.wait(0)
    assert firm.got() == []
