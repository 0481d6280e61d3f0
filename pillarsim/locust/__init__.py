"""A Locust user that trades over FIX. It needs the extra: `pip install pillar-sim[locust]`."""

from pillarsim.locust.user import FixUser, Order

__all__ = ["FixUser", "Order"]
