import pytest

from tests.rigs.fix import PILLAR, Exchange


@pytest.fixture(params=[{}, PILLAR], ids=["standard copy", "pillar copy"])
def table(request, comp_id):
    return {"role": "drop_copy", "mpid": "COPY", "copies": [comp_id], **request.param}


def trade(exchange, comp_id):
    firm = exchange.log_on(comp_id)
    firm.order("A", "38=300")
    exchange.log_on("CONTRA").order("S", "54=2")
    firm.replace("B", "A", "38=400")
    firm.cancel("X", "B")
    firm.cancel("Y", "B")
    firm.order("C", "55=NONE")
    return firm


def test_a_copy_gets_every_report_of_its_firm_in_its_own_dialect(comp_id, table):
    exchange = Exchange(COPY=table)
    copy = exchange.log_on("COPY")
    firm = trade(exchange, comp_id)
    tags, origin = (11, 41, 17, 150, 14, 151, 58), f" 50={comp_id} 128={firm.account.mpid}"
    assert copy.got(*tags, 50, 128) == [report + origin for report in firm.got(*tags)]


def test_a_fills_only_copy_gets_nothing_else(comp_id, table):
    exchange = Exchange(COPY={**table, "fills_only": True})
    copy = exchange.log_on("COPY")
    trade(exchange, comp_id)
    assert copy.got(11, 150, 32) == ["8 11=A 150=1 32=100"]


def test_copies_are_kept_while_it_is_away(comp_id, table):
    exchange = Exchange(COPY=table)
    exchange.log_on(comp_id).order("A")
    copy = exchange.log_on("COPY")
    copy.send("2", "7=1|16=1")
    assert copy.got(43, 11, 150) == ["8 43=Y 11=A 150=0"]


@pytest.mark.parametrize("fills_only", [False, True])
def test_a_copy_is_told_that_it_may_not_trade(table, fills_only):
    copy = Exchange(COPY={**table, "fills_only": fills_only}).log_on("COPY")
    copy.order("A")
    copy.cancel("X", "A")
    copy.send("F", "11=Y|37=4")
    assert copy.got(11, 58) == ["8 11=A 58=R166", "9 11=X 58=R166", "9 11=Y 58=R166"]


def test_a_pillar_copy_of_an_order_that_pillar_cannot_spell_has_stand_ins():
    exchange = Exchange(COPY={"role": "drop_copy", **PILLAR})
    copy = exchange.log_on("COPY")
    exchange.log_on("STANDARD").order("A", "-38|40=3|336=LUNCH")
    assert copy.got(150, 38, 40, 59, 336, 528) == ["8 150=8 38=0 40=2 59=0 336=2 528=A"]
