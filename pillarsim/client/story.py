"""An order's story, as the control API tells it."""

from datetime import datetime
from typing import Annotated

from msgspec import Meta, Struct

from pillarsim.client.replies import Best, Quote, Range


class StoryOrder(Struct, frozen=True):
    """The order, under its latest OrderID and ClOrdID."""

    order_id: str | None
    comp_id: str
    cl_ord_id: str
    symbol: str
    summary: str
    status: Annotated[str, Meta(description="open, filled, cancelled, rejected or unknown")]


class StoryMarket(Struct, frozen=True):
    bbo: Quote
    pbbo: Best
    bands: Range | None
    state: str
    short_sale_period: bool


class StoryStep(Struct, frozen=True):
    time: datetime
    kind: Annotated[str, Meta(description="Such as accepted, filled, passed_over or now")]
    what: Annotated[str, Meta(description="For people. The wording may change")]
    rule: Annotated[str | None, Meta(description="Such as 7.31(d)(5)(A)")]
    market: StoryMarket | None


class Story(Struct, frozen=True):
    order: StoryOrder
    steps: list[StoryStep]
