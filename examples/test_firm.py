"""A firm's tests of its own client and feed handler. Run `pytest` here, with pytest-asyncio."""

from decimal import Decimal

import pytest
import pytest_asyncio
from asyncio_client import FixClient
from feed_handler import BboHandler, Quote, subscribe


@pytest_asyncio.fixture
async def client(pillar_sim):
    async with FixClient(pillar_sim.host, pillar_sim.fix_port, "FIRM1") as client:
        yield client


@pytest.mark.asyncio
async def test_an_order_fills_in_parts(pillar_sim, client):
    client.order("A1", "buy", 300, "ACME", "50.00")
    assert (await client.report())[39] == "0"

    pillar_sim.counterparty.sell(100, "ACME", "50.00")

    fill = await client.report()
    assert (fill[32], fill[151]) == ("100", "200")
    assert [order.leaves for order in pillar_sim.control.symbol("ACME").orders] == [200]


@pytest.mark.asyncio
async def test_a_lost_report_is_asked_for_again(pillar_sim, client):
    pillar_sim.control.add_session_fault("FIRM1", "drop_outbound", count=1)

    client.order("LOST", "buy", 100, "ACME", "49.95")
    client.order("NEXT", "buy", 100, "ACME", "49.96")

    first, second = await client.report(), await client.report()
    assert (first[11], first[43], second[11]) == ("LOST", "Y", "NEXT")


@pytest.mark.pillar_sim(start="2019-11-05T09:00:00")
def test_orders_wait_for_the_opening_auction(pillar_sim):
    firm = pillar_sim.client("CERT1", "secret")
    order = firm.buy(100, "ACME", "50.00")
    pillar_sim.counterparty.sell(100, "ACME", "50.00")
    assert order.status == "open"

    pillar_sim.control.move_clock(to="09:30:00")

    assert [(report.kind, report.price) for report in firm.sync()] == [("fill", Decimal("50.00"))]


@pytest.mark.pillar_sim(feeds=True)
def test_the_feed_handler_sees_a_new_best_bid(pillar_sim):
    with subscribe(pillar_sim.control.feeds().channels["bbo"].a) as line:
        pillar_sim.reset()  # The feed begins again, and names its symbols.
        pillar_sim.counterparty.buy(200, "ACME", "49.95")

        assert next(BboHandler().follow(line)) == Quote("ACME", Decimal("49.95"), 200, 0, 0)
