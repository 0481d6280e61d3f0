import pytest

from tests.rigs.fix import CLOSED, Exchange

DAY = 86_400


@pytest.mark.parametrize(
    ("seq", "body", "answer", "expected"),
    [
        (2, "123=Y|36=20", [], 20),
        (2, "123=Y|36=2", ["3 45=2 371=36 373=5"], 3),
        (0, "36=20", [], 20),
        (99, "123=N|36=20", [], 20),
        (0, "36=2", [], 2),
        (0, "36=1", ["3 45=0 371=36 373=5"], 2),
        (0, "123=N", ["3 45=0 371=36 373=1"], 2),
        (9, "123=Y|36=20", ["2"], 2),
    ],
)
def test_a_sequence_reset_only_moves_forward(firm, seq, body, answer, expected):
    firm.send("4", body, seq=seq)
    firm.send("1", "112=T", seq=expected)
    assert firm.got(45, 371, 373) == [*answer, "0"]


def test_141_restarts_both_numbers_of_a_standard_session(exchange, standard):
    standard.order("A")
    standard.drop()
    back = exchange.connect()
    back.log_on("141=Y")
    back.cancel("X", "A")
    assert back.got(34, 141, 150) == ["A 34=1 141=Y", "8 34=2 150=4"]


def test_141_also_works_in_the_middle_of_a_connection(standard):
    standard.send("1", "112=FORGOTTEN", seq=3)
    standard.seq = 1
    standard.log_on("141=Y")
    standard.send("1", "112=T")
    assert standard.got(34, 141, 112) == ["2 34=2", "A 34=1 141=Y", "0 34=2 112=T"]


def test_141_works_when_1_is_the_number_expected(exchange):
    firm = exchange.connect()
    firm.log_on(seq=7)
    firm.log_on("141=Y")
    firm.send("1", "112=T")
    assert firm.got(34, 141) == ["A 34=1", "2 34=2", "A 34=1 141=Y", "0 34=2"]


def test_reset_on_logon_starts_each_connection_at_1(comp_id):
    exchange = Exchange(**{comp_id: {"reset_on_logon": True}})
    exchange.log_on(comp_id).send("5")
    back = exchange.connect(comp_id)
    back.log_on()
    assert back.got(34) == ["A 34=1"]


def test_pillar_logs_out_at_the_end_of_the_day_and_restarts_at_1(exchange, pillar):
    pillar.order("A")
    exchange.advance(DAY)
    assert pillar.got(150, 1409) == ["8 150=0", "8 150=3", "5 1409=4", CLOSED]
    back = exchange.connect("PILLAR")
    back.log_on()
    assert back.got(34, 789) == ["A 34=1 789=2"]


def test_a_standard_session_carries_on_into_the_next_day(exchange, standard):
    standard.order("A")
    exchange.advance(DAY)
    standard.order("A", header="97=Y")
    assert standard.got(34, 150, 58) == ["8 34=2 150=0", "8 34=3 150=4 58=R104", "8 34=4 150=0"]
