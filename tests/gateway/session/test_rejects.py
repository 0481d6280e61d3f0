import pytest

from tests.rigs.fix import CLOSED, NOW, framed

ORDER = "11=A|55=ACME|54=1|38=100|40=2|44=20.00"
PILLAR_ORDER = f"{ORDER}|59=0|386=1|336=2|528=A"

EITHER = [
    ("0", "", "-56", "371=56 373=1"),
    ("0", "", "-52", "371=52 373=1"),
    ("0", "", "56=", "371=56 373=4"),
    ("0", "", "52=noon", "371=52 373=6"),
    ("0", "", "43=maybe", "371=43 373=6"),
    ("0", "55=ACME", "", "371=55 373=2"),
    ("0", "0=x", "", "371=0 373=0"),
    ("0", "-1=x", "", "371=-1 373=0"),
    ("0", "x=1", "", "373=0"),
    ("0", "+112=x", "", "373=0"),
    ("0", "no equals sign", "", "373=0"),
    ("1", "", "", "371=112 373=1"),
    ("2", "7=one|16=0", "", "371=7 373=6"),
    ("*", "", "", "371=35 373=11"),
    ("F", "11=X|55=ACME|54=1", "", "371=41 373=1"),
    ("F", "11=X|41=A|54=1", "", "371=55 373=1"),
]
STANDARD = [
    ("0", "999=x", "", "371=999 373=0"),
    ("0", "5000=x", "", "371=5000 373=0"),
    ("D", f"{ORDER}|999=x", "", "371=999 373=0"),
    ("D", f"{ORDER}|5000=", "", "371=5000 373=4"),
    ("D", "11=A|54=1|40=1", "", "371=55 373=1"),
    ("D", f"{ORDER}|21=4", "", "371=21 373=5"),
    ("D", ORDER.replace("38=", "38=+"), "", "371=38 373=6"),
    ("D", ORDER.replace("20.00", "2e1"), "", "371=44 373=6"),
    ("D", f"{ORDER}|354=5|355=hi", "", "371=354 373=5"),
    ("D", f"{ORDER}|386=1|0336=2", "", "371=386"),
    ("D", f"{ORDER}|40=1", "", "371=40"),
    ("D", f"{ORDER}|50=DESK", "", "371=50"),
    ("D", f"{ORDER}|93=1|89=x|1=ACCOUNT", "", "371=1"),
    ("D", f"{ORDER}|386=3|336=1|336=2", "", "371=386"),
]
PILLAR = [
    ("D", f"{PILLAR_ORDER}|21=1", "", "371=21 373=3"),
    ("D", f"{PILLAR_ORDER}|5000=x", "", "371=5000 373=3"),
    ("D", PILLAR_ORDER, "-115", "371=115 373=1"),
    ("D", PILLAR_ORDER.replace("|38=100", ""), "", "371=38 373=1"),
    ("D", PILLAR_ORDER.replace("|59=0", ""), "", "371=59 373=1"),
    ("D", PILLAR_ORDER.replace("|336=2", ""), "", "371=336 373=1"),
    ("D", PILLAR_ORDER.replace("|528=A", ""), "", "371=528 373=1"),
    ("D", PILLAR_ORDER.replace("40=2", "40=3"), "", "371=40 373=5"),
    ("D", PILLAR_ORDER.replace("336=2", "336=7"), "", "371=336 373=5"),
    ("D", f"{PILLAR_ORDER}|40=1", "", "371=40 373=13"),
    ("D", f"{PILLAR_ORDER}|50=DESK", "", "371=50 373=14"),
    ("D", f"{ORDER}|59=0|336=2|386=1|528=A", "", "371=336 373=15"),
    ("F", "11=X|41=A|55=ACME|54=1|38=100", "", "371=38 373=2"),
    ("H", "11=A|55=ACME|54=1", "", "371=35 373=11"),
    ("3", "45=1", "", "371=35 373=11"),
]


@pytest.mark.parametrize(
    ("name", "kind", "body", "header", "reject"),
    [("STANDARD", *row) for row in EITHER + STANDARD]
    + [("PILLAR", *row) for row in EITHER + PILLAR],
)
def test_a_bad_field_is_rejected_and_uses_up_its_number(exchange, name, kind, body, header, reject):
    firm = exchange.log_on(name)
    firm.send(kind, body, header=header)
    firm.send("1", "112=T")
    expected = " 789=3" if firm.pillar else ""
    assert firm.got(45, 372, 371, 373, 789) == [f"3 45=2 372={kind} {reject}{expected}", "0"]


@pytest.mark.parametrize(
    ("header", "answer"),
    [
        ("49=CONTRA", ["3 371=49 373=9", "5", CLOSED]),
        ("56=XCHI", ["3 371=56 373=9", "5", CLOSED]),
        ("52=20231114-22:11:19", ["3 371=52 373=10", "5", CLOSED]),
        ("52=20231114-22:15:21", ["3 371=52 373=10", "5", CLOSED]),
        ("52=20231114-22:11:20", ["0"]),
        ("52=20231114-22:15:20.123456", ["0"]),
        ("-34", ["5", CLOSED]),
        ("34=two", ["5", CLOSED]),
    ],
)
def test_a_header_that_cannot_be_trusted_ends_the_session(firm, header, answer):
    firm.send("1", "112=T", header=header)
    assert firm.got(371, 373) == answer


def test_another_begin_string_ends_the_session(firm):
    firm.write(framed(f"35=0|34=2|49={firm.comp_id}|56=XNYS|52={NOW}|", "FIX.4.1"))
    assert firm.got() == ["5", CLOSED]


@pytest.mark.parametrize(
    ("header", "reject"),
    [
        ("115=A|116=B|144=C", "3 128=A 129=B 145=C 371=40"),
        ("128=A|129=B|145=C", "3 115=A 116=B 144=C 371=40"),
        ("115=A|116=", "3 128=A 371=116"),
    ],
)
def test_a_standard_reject_goes_back_the_way_the_message_came(standard, header, reject):
    standard.order("A", "40=w", header=header)
    assert standard.got(115, 116, 144, 128, 129, 145, 371) == [reject]


def test_a_standard_firms_own_rejects_get_no_answer(standard):
    standard.send("3", "45=1")
    standard.send("j", "372=8|380=0")
    standard.send("1", "112=T")
    assert standard.got() == ["0"]
