"""The BBO that we publish, and the PBBO and NBBO that orders are priced from."""


def test_the_quote_changes_only_with_the_best_displayed_price_or_its_size(either):
    floor = either()
    assert floor.buy("A", 100, "10.03") == ["A accepted at 10.03", "quote 100@10.03 x -"]
    assert floor.buy("B", 300, "10.02") == ["B accepted at 10.02"]
    assert floor.buy("C", 200, "10.03") == ["C accepted at 10.03", "quote 300@10.03 x -"]
    assert floor.sell("S", 100, "10.07") == ["S accepted at 10.07", "quote 300@10.03 x 100@10.07"]
    assert floor.away("10.01", "10.09") == []


def test_odd_lots_add_up_and_are_quoted_where_they_reach_a_round_lot(either):
    floor = either()
    assert floor.buy("A", 40, "10.05") == ["A accepted at 10.05"]
    assert floor.buy("B", 40, "10.04") == ["B accepted at 10.04"]
    assert floor.buy("C", 40, "10.03") == ["C accepted at 10.03", "quote 100@10.03 x -"]
    assert floor.buy("D", 20, "10.05") == ["D accepted at 10.05", "quote 100@10.04 x -"]
    assert floor.cancel("A") == ["A cancelled 40 R099", "quote 100@10.03 x -"]


def test_a_mixed_lot_is_quoted_in_round_lots(either):
    assert either().buy("A", 250, "10.05") == ["A accepted at 10.05", "quote 200@10.05 x -"]


def test_an_odd_lot_trades_at_its_own_price_though_it_is_not_quoted(either):
    floor = either()
    floor.buy("A", 40, "10.05")
    floor.buy("B", 100, "10.03")
    assert floor.sell("S", 100, "10.03") == [
        "S accepted",
        "S takes 40 from A at 10.05",
        "S takes 60 from B at 10.03",
        "quote - x -",
    ]


def test_the_pbbo_is_the_best_of_every_protected_quote_and_our_own(either):
    floor = either()
    assert floor.buy("M", 100, "10.10", "mpl") == ["M accepted at 10.05 hidden"]
    assert floor.away("9.99", "10.08", mic="BATS") == ["M repriced at 10.04 hidden by 7.31(d)(3)"]
    assert floor.buy("A", 50, "10.02") == ["A accepted at 10.02"]
    assert floor.buy("B", 50, "10.02") == [
        "B accepted at 10.02",
        "M repriced at 10.05 hidden by 7.31(d)(3)",
        "quote 100@10.02 x -",
    ]


def test_a_limit_order_trades_through_and_locks_a_manual_quote(either):
    floor = either()
    floor.away("10.00", "10.04", mic="BATS", manual=True)
    floor.sell("S", 100, "10.06")
    assert floor.buy("A", 200, "10.06") == [
        "A accepted at 10.06",
        "A takes 100 from S at 10.06",
        "quote 100@10.06 x -",
    ]


def test_a_market_order_respects_a_manual_quote(either):
    floor = either()
    floor.away("10.00", "10.04", mic="BATS", manual=True)
    floor.sell("S", 100, "10.06")
    assert floor.buy("A", 100) == [
        "A accepted",
        "A routes 100 to BATS at 10.04",
        "A fills 100 on BATS at 10.04",
    ]


def test_a_manual_quote_does_not_move_the_midpoint(either):
    floor = either()
    floor.buy("M", 100, "10.10", "mpl")
    assert floor.away("10.00", "10.04", mic="BATS", manual=True) == []
