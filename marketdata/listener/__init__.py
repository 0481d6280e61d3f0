"""A feed handler that arbitrates lines, recovers what is lost and builds the book. No I/O."""

from marketdata.listener.channel import Channel
from marketdata.listener.handler import Handler
from marketdata.listener.translator import Mapping

__all__ = ["Channel", "Handler", "Mapping"]
