from gateway.orders.names import KEPT_NAMES
from gateway.reports.past import GENERATIONS, PastNames
from gateway.reports.tickets import Ticket

FIRST, SECOND = Ticket("A", "ACME", "1", "0"), Ticket("A", "ACME", "2", "0")


def test_the_latest_names_are_always_known_and_few_more():
    past = PastNames()
    for number in range(KEPT_NAMES + 20_000):
        past.add(str(number), FIRST)
        assert past.find(str(max(number + 1 - KEPT_NAMES, 0))) is FIRST
    assert past.find("0") is None
    assert len(past.oldest_first()) < KEPT_NAMES + KEPT_NAMES // GENERATIONS


def test_a_name_that_is_used_again_means_its_later_order():
    past = PastNames()
    past.add("A", FIRST)
    for number in range(10_000):
        past.add(str(number), FIRST)
        if number == 5_000:
            past.add("A", SECOND)
    assert past.find("A") is past.oldest_first()["A"] is SECOND
