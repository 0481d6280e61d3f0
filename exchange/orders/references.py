"""What resting orders follow. An order is priced again when its reference's value changes."""

from exchange.book.market import Market
from exchange.terms import BUY, SELL


def away_quotes(market: Market) -> tuple[int, ...]:
    return market.away[BUY].protected, market.away[SELL].protected


def protected_quotes(market: Market) -> tuple[int, ...]:
    quotes = *away_quotes(market), market.protected(BUY), market.protected(SELL)
    return (*quotes, market.national(BUY), market.national(SELL)) if market.short_sale else quotes


def peg_quotes(market: Market) -> tuple[int, ...]:
    return (*protected_quotes(market), market.peg_reference(BUY), market.peg_reference(SELL))


def displayed_prices(market: Market) -> tuple[int, ...]:
    bids, offers = market.book[BUY].display, market.book[SELL].display
    return (*protected_quotes(market), bids.best_price(), offers.best_price())


def last_sale(market: Market) -> tuple[int, ...]:
    return (*protected_quotes(market), market.last_sale)


def nbbo_and_collars(market: Market) -> tuple[int, ...]:
    """Counts every away update too, since more size at the same price is a chance to route."""
    updates = market.away[BUY].updates + market.away[SELL].updates
    return (
        market.national(BUY),
        market.national(SELL),
        market.last_sale,
        updates,
        int(market.has_collars),
    )
