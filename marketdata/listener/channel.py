"""What a handler must be told of a feed."""

from msgspec import Struct

from marketdata.xdp.control import CHANNEL_ID


class Channel(Struct, frozen=True):
    product_id: int = 0
    """This and `channel_id` are only for requests."""
    channel_id: int = CHANNEL_ID
    retransmission: bool = False
    """Whether it has such a group."""
    refresh: bool = False
