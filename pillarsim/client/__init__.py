"""A small, synchronous FIX client for the simulator. It imports nothing of the simulator's."""

from pillarsim.client.orders import Order, Report
from pillarsim.client.session import ClientError
from pillarsim.client.trader import Client

__all__ = ["Client", "ClientError", "Order", "Report"]
