"""Rule 7.31(e)(3): Intermarket Sweep Orders, whose sender has taken the away quotes itself.

An IOC ISO ignores those quotes. A Day ISO removes them from the exchange's view as it arrives
(Rule 7.31(a)(2)(C)), and from then on it is an ordinary order that does not route.
"""

from typing import Final

from exchange.orders.base import EVERYONE, FLOOR_BROKERS, NO_REPRICE
from exchange.orders.displayed.alo import AddLiquidityOnly
from exchange.orders.displayed.non_routable import NonRoutable
from exchange.orders.ioc import ImmediateOrCancel

_RULE: Final = "7.31(e)(3)"
_ROLES: Final = EVERYONE - FLOOR_BROKERS

IOC_ISO: Final = ImmediateOrCancel(
    name="ioc_iso", title="an IOC ISO", rule=_RULE, roles=_ROLES, immediate=True, is_iso=True
)
DAY_ISO: Final = NonRoutable(
    name="day_iso", title="a Day ISO", modifiers=NO_REPRICE, rule=_RULE, roles=_ROLES, is_iso=True
)
DAY_ISO_ALO: Final = AddLiquidityOnly(
    name="day_iso_alo",
    title="a Day ISO ALO",
    modifiers=NO_REPRICE,
    rule=_RULE,
    roles=_ROLES,
    is_iso=True,
    adds_only=True,
)
