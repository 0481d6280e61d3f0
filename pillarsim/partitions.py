"""Which of several simulators trades a symbol."""

from hashlib import sha256


def partition_of(symbol: str, count: int) -> int:
    """The partition, from 1 to `count`, that has the symbol as a config spells it.

    Users route their own orders by this rule, and stored days depend on it: it never changes.
    """
    if count < 1:
        raise ValueError(f"there must be at least one partition, not {count}")
    return int.from_bytes(sha256(symbol.encode()).digest()[:8], "big") % count + 1
