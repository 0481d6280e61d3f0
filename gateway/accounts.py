"""Who may log on, and on what terms."""

from dataclasses import dataclass, field
from enum import IntEnum, StrEnum
from typing import Final

from exchange.terms import Role

MAX_OPEN_ORDERS: Final = 2_000_000


class Profile(StrEnum):
    STANDARD = "standard"
    PILLAR = "pillar"


class CancelOnDisconnect(IntEnum):
    """The values are those of the first character of tag 96 on a Logon."""

    OFF = 0
    DAY = 1
    ALL = 2


@dataclass(frozen=True)
class Account:
    comp_id: str
    mpid: str
    role: Role = Role.MEMBER
    profile: Profile = Profile.STANDARD
    password: str | None = field(default=None, repr=False)
    reset_on_logon: bool = False
    cancel_on_disconnect: CancelOnDisconnect = CancelOnDisconnect.OFF
    copies: tuple[str, ...] = ()
    """For a drop copy: the CompIDs whose reports it gets."""
    fills_only: bool = False
    max_open_orders: int = MAX_OPEN_ORDERS
