"""What the matcher asks of an order type."""

from exchange.book.market import Market
from exchange.book.order import DISPLAYED, Order, Placement
from exchange.causes import Cause
from exchange.orders.price_protection import price_protection
from exchange.terms import Role


class OrderType:
    """The defaults are those of an order with a limit that any member may enter."""

    def __init__(
        self,
        name: str,
        title: str,
        rule: str,
        *,
        routable: bool = False,
        immediate: bool = False,
        has_limit: bool = True,
        core_only: bool = False,
        works_at_nbbo: bool = False,
        priority: int = DISPLAYED,
        barred: tuple[Role, ...] = (),
    ) -> None:
        self.name = name
        self.title = title
        self.rule = rule
        self.routable = routable
        self.immediate = immediate
        """It cannot be held for a later session, and shares that return are cancelled."""
        self.has_limit = has_limit
        self.core_only = core_only
        self.works_at_nbbo = works_at_nbbo
        """It respects manual quotes too, and trades or routes again whenever the NBBO changes."""
        self.priority = priority
        self.barred = barred

    def refusal(self, order: Order, market: Market) -> Cause | None:
        """Why the order may not start trading in this market, if it may not."""
        return price_protection(order, market)

    def reach(self, order: Order, market: Market) -> int:
        """The most aggressive price at which it may trade or route now."""
        return order.limit

    def place(self, order: Order, market: Market) -> Placement | Cause:
        """Where its `resting` shares belong now, or why they are cancelled."""
        raise NotImplementedError
