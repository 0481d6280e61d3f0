"""Rule 7.31(b)(2): the Limit IOC Order and the Routable IOC Order."""


def test_a_limit_ioc_trades_here_up_to_the_away_offer_and_cancels_the_rest(either):
    floor = either()
    floor.sell("S", 100, "10.10")
    floor.sell("T", 100, "10.11")
    assert floor.buy("A", 300, "10.11", "limit_ioc") == [
        "A accepted",
        "A takes 100 from S at 10.10",
        "A cancelled 200 R106 7.31(b)(2)",
        "quote - x 100@10.11",
    ]


def test_one_that_is_not_marketable_is_never_quoted(either):
    for kind in "limit_ioc", "routable_ioc":
        assert either().buy("A", 100, "10.05", kind) == [
            "A accepted",
            "A cancelled 100 R106 7.31(b)(2)",
        ]


def test_a_routable_ioc_also_routes_and_ends_when_the_answer_is_in(either):
    floor = either()
    floor.away("10.00", "10.05", 100, "SLOW")
    floor.sell("S", 100, "10.06")
    assert floor.buy("A", 300, "10.06", "routable_ioc") == [
        "A accepted",
        "A routes 100 to SLOW at 10.05",
        "A takes 100 from S at 10.06",
        "quote - x -",
    ]
    assert floor.sell("T", 50, "10.06") == ["T accepted at 10.06"]
    assert floor.wait() == ["A fills 100 on SLOW at 10.05", "A cancelled 100 R106 7.31(b)(2)"]


def test_shares_that_come_back_are_cancelled_and_do_not_trade(either):
    floor = either()
    floor.away("10.00", "10.05", 100, "SLOW")
    floor.buy("A", 100, "10.10", "routable_ioc")
    floor.away("10.00", "10.08", 100, "SLOW")
    floor.sell("S", 100, "10.06")
    assert floor.wait() == ["A gets 100 back", "A cancelled 100 R106 7.31(b)(2)"]
