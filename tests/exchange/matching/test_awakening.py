"""Resting orders that meet because both were repriced. The random flow found these cases."""


def test_an_order_that_comes_to_be_displayed_takes_the_alo_that_had_locked_it(either):
    floor = either(away=("10.05", "10.10"))
    floor.sell("S", 100, "10.05", "non_routable")
    floor.buy("A", 100, "10.05", "alo")
    assert floor.away("10.00", "10.10") == [
        "S repriced at 10.05 by 7.31(a)(2)",
        "S takes 100 from A at 10.05",
        "quote - x -",
    ]


def test_two_alos_repriced_together_do_not_lock_each_others_display(either):
    floor = either(away=("10.07", "10.05"))
    floor.sell("S", 100, "10.06", "alo")
    floor.buy("B", 100, "10.06", "alo")
    assert floor.away("10.00", "10.10") == [
        "S repriced at 10.06 by 7.31(a)(2)",
        "B repriced at 10.06 by 7.31(a)(2)",
        "B repriced at 10.05 by 7.31(e)(2)",
        "quote 100@10.05 x 100@10.06",
    ]
