import re
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent


def test_no_pattern_repeats_a_group_possessively():
    """Debian 12's Python, 3.11.2, goes on from where the group's last try failed."""
    packages = "exchange", "gateway", "marketdata", "pillarsim"
    sources = [path for package in packages for path in (ROOT / package).rglob("*.py")]
    assert len(sources) > 100
    assert [path for path in sources if re.search(r"[^\\]\)[*+?]\+", path.read_text())] == []
