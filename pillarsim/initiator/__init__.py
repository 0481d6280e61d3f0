"""The firm's end of a FIX 4.2 session under load. It has no I/O, and reads no clock."""

from pillarsim.initiator.answers import Answer
from pillarsim.initiator.session import Credentials, Initiator, State
from pillarsim.initiator.spelling import in_profile

__all__ = ["Answer", "Credentials", "Initiator", "State", "in_profile"]
