"""What did not happen to an order, and why."""


async def test_an_older_order_was_ahead(chicago):
    chicago.buy("A", 100, "10.05")
    chicago.buy("B", 200, "10.05", by="OTHER")
    chicago.sell("X", 100, "10.05")
    assert await chicago.told("B", "ranked", "passed_over") == [
        "ranked 7.37(a): It ranks in Priority 2, displayed orders."
        " Ahead of it: 100 shares (order A of BUYER) before it in its own queue.",
        "passed_over 7.37(a): Order X of SELLER, to sell 100, could meet its price, but was used up"
        " first: 100 at 10.05 to order A of BUYER. Allocation there: by price, category and time.",
    ]


async def test_a_displayed_order_came_later_and_went_first(chicago):
    chicago.buy("H", 100, "10.05", "non_displayed")
    chicago.buy("A", 100, "10.05")
    chicago.sell("X", 100, "10.05")
    assert await chicago.told("H", "passed_over") == [
        "passed_over 7.36(e): Order X of SELLER, to sell 100, could meet its price, but was used up"
        " first: 100 at 10.05 to order A of BUYER. At its price a higher priority category comes"
        " first."
    ]


async def test_an_aggressor_that_could_not_reach_it_is_no_news(chicago):
    chicago.buy("A", 100, "10.05")
    chicago.buy("B", 100, "10.04")
    chicago.sell("X", 200, "10.05", "limit_ioc")
    assert await chicago.told("B", "passed_over") == []


async def test_the_wheel_did_not_come_round_to_it(nyse):
    nyse.away("10.05", "10.10")
    nyse.buy("A", 300, "10.05", "non_displayed")
    nyse.buy("F", 300, "10.05", "non_displayed", by="FB1")
    nyse.sell("X", 100, "10.05")
    [told] = await nyse.told("F", "passed_over")
    assert told.endswith(
        "The wheel had the Book and Floor broker FB1, from the pointer."
        " The shares lasted 1 turn, and none fell to Floor broker FB1."
    )


async def test_both_sides_hear_of_a_minimum_that_kept_them_apart(nyse):
    nyse.buy("M", 500, "10.20", "mpl", min_size=300)
    nyse.sell("X", 100, "10.05", "limit_ioc")
    why = "at 10.05: the aggressor is smaller than the resting order's Minimum Trade Size."
    assert await nyse.told("M", "passed_over") == [
        f"passed_over 7.31(i)(3): Order X of SELLER, to sell 100, passed it over {why}"
    ]
    assert (await nyse.told("X", "unmatched"))[0] == (
        f"unmatched 7.31(i)(3): It passed over order M of BUYER {why}"
    )


async def test_a_cco_too_small_for_the_aggressor(nyse):
    nyse.buy("C", 500, "10.05", "cco", by="DMM1")
    nyse.sell("X", 900, "10.05", "limit_ioc")
    assert await nyse.told("C", "passed_over") == [
        "passed_over 7.31(d)(5)(A): Order X of SELLER, to sell 900, passed it over at 10.05:"
        " the aggressor had more shares left than the CCO could complete."
    ]


async def test_two_orders_that_rest_locked_say_what_keeps_them_apart(nyse):
    nyse.buy("C", 500, "10.05", "cco", by="DMM1")
    nyse.sell("X", 900, "10.05")
    assert (await nyse.told("X", "now"))[-1] == (
        "now 7.31(d)(5)(B)(1): It meets order C of DMM1 at 10.05, but they do not trade:"
        " the CCO's limit reaches the other side's quote."
    )


async def test_an_order_behind_the_market_says_how_far(chicago):
    chicago.buy("A", 200, "9.99")
    chicago.buy("B", 100, "9.98", by="OTHER")
    chicago.sell("X", 100, "10.07")
    assert await chicago.told("B", "now") == [
        "now 7.31(a)(2): It rests with 100 shares, working and displayed at 9.98, its limit.",
        "now 7.37(a): It ranks in Priority 2, displayed orders."
        " Ahead of it: 200 shares (order A of BUYER) at better prices.",
        "now 7.37(a): No one will sell at 9.98: the best offer here works at 10.07.",
        "now 7.37: The away bid of 10.00 is better than its price, and only an ISO may trade"
        " through that to reach it.",
    ]


async def test_an_order_off_the_book_says_what_it_waits_for(nyse):
    nyse.buy("M", 100, None, "moc")
    nyse.buy("A", 100, "10.01")
    nyse.halt()
    assert [await nyse.told(name, "now") for name in "MA"] == [
        ["now 7.31(c)(2): It waits off the book, as it trades only in the closing auction."],
        ["now 7.18: It waits off the book while ACME is in a regulatory halt."],
    ]
