"""One of our frames, sent again as a possible duplicate."""

from gateway.wire.fields import SOH
from gateway.wire.framing import frame


def possible_duplicate(original: bytes, stamp: str) -> bytes:
    """`original` is as `Session.encode` made it, and `stamp` is the present SendingTime."""
    _, _, *head, first_sent, rest = original[:-7].decode("latin-1").split(SOH, 7)
    return frame(SOH.join([*head, f"52={stamp}", "43=Y", f"122={first_sent[3:]}", rest]))
