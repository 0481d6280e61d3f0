from collections import Counter
from itertools import product
from string import ascii_uppercase

import pytest

from pillarsim.partitions import partition_of


# The first 16 digits of `printf %s SYMBOL | sha256sum`.
@pytest.mark.parametrize(
    ("symbol", "digest"),
    [("IBM", 0x973A4A818D799636), ("AAPL", 0x1EB44D625271A4EB), ("BRK A", 0x97E354A4748243D2)],
)
@pytest.mark.parametrize("count", [1, 2, 3, 16])
def test_the_rule_never_changes(symbol, digest, count):
    assert partition_of(symbol, count) == digest % count + 1


@pytest.mark.parametrize("count", [2, 3, 4, 8])
def test_the_shares_are_even(count):
    symbols = ["".join(letters) for letters in product(ascii_uppercase, repeat=3)]
    shares = Counter(partition_of(symbol, count) for symbol in symbols)
    assert sorted(shares) == list(range(1, count + 1))
    assert max(shares.values()) < 1.1 * min(shares.values())


def test_there_is_at_least_one_partition():
    with pytest.raises(ValueError, match="at least one"):
        partition_of("IBM", 0)
