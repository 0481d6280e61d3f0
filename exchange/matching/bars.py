"""Why an aggressor and a resting order within its reach do not trade.

Each text is told to both, so it names neither as "it".
"""

from typing import Final

from exchange.causes import Cause, Reason

_MINIMUM: Final = "7.31(i)(3)"

UNDER_RESTING_MINIMUM: Final = Cause(
    Reason.OK, _MINIMUM, "the aggressor is smaller than the resting order's Minimum Trade Size"
)
UNDER_EACH_MINIMUM: Final = Cause(
    Reason.OK, _MINIMUM, "the aggressor stops at the first order under its Minimum Trade Size"
)
LEFT_UNDER_MINIMUM: Final = Cause(
    Reason.OK, _MINIMUM, "the aggressor has fewer shares left than its Minimum Trade Size"
)
UNDER_TOTAL_MINIMUM: Final = Cause(
    Reason.OK, _MINIMUM, "the orders in reach do not add up to the aggressor's Minimum Trade Size"
)
BOXED_IN: Final = Cause(
    Reason.OK,
    _MINIMUM,
    "an order with a Minimum Trade Size may not trade ahead of, or through, one too small for it",
)
YIELDS: Final = Cause(
    Reason.OK, "7.31(i)(5)(B)(i)", "the Yielding Order must wait for the orders that it yields to"
)
LEFT_TO_YIELDING: Final = Cause(
    Reason.OK,
    "7.31(i)(5)(B)(i)",
    "a Yielding Order does not trigger a trade with an MPL-ALO, or with an MPL with a minimum",
)
ONE_FIRM: Final = Cause(
    Reason.OK, "7.31(i)(2)", "both are one firm's, and ask for self-trade prevention"
)
OWN_AT_DISCRETION: Final = Cause(
    Reason.OK, "7.31(i)(2)(C)", "a D Order does not use its discretion to trade with its own firm"
)
PRICED_LATER: Final = Cause(
    Reason.OK, "7.36(a)(6)", "of two resting orders that meet, the one priced later takes (assumed)"
)
NO_TRADE_THROUGH: Final = Cause(
    Reason.OK, "7.37", "the aggressor may neither route to an away quote nor trade through it"
)
