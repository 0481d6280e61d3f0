"""A simulator for a firm's tests. It runs in another process, and none of it is imported here."""

from pillarsim.testing.simulator import Simulator

__all__ = ["Simulator"]
