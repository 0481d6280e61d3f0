"""The keys of [marketdata], and their checks."""

from typing import Annotated

from msgspec import Meta

from marketdata.feeds import FEEDS
from marketdata.sockets import Address, is_interface
from pillarsim.errors import UserError
from pillarsim.settings.kinds import Host, Table

FeedAddress = Annotated[str, Meta(description='an address such as "239.255.7.1:11001"')]


class MarketDataTable(Table, frozen=True):
    bbo: FeedAddress | None = None
    trades: FeedAddress | None = None
    integrated: FeedAddress | None = None
    interface: Host = "127.0.0.1"
    ttl: Annotated[int, Meta(ge=0, le=255, description="a number of hops from 0 to 255")] = 0


def read_feeds(table: MarketDataTable) -> dict[str, Address]:
    if not is_interface(table.interface):
        raise UserError('marketdata.interface must be an IPv4 address such as "127.0.0.1"')
    feeds: dict[str, Address] = {}
    for name in "bbo", "trades", "integrated":
        if (text := getattr(table, name)) is not None:
            try:
                address = Address.parse(text)
            except ValueError as error:
                raise UserError(f"marketdata.{name}: {error}") from None
            if address in feeds.values():
                raise UserError(f"marketdata.{name} has another feed's address: give it its own")
            feeds[name] = address
    return {name: address for name, address in feeds.items() if name in FEEDS}
