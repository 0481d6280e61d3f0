import re
import subprocess
import sys
from pathlib import Path

import pytest

from pillarsim.settings import model
from pillarsim.settings.load import load_settings
from tests.rigs.process import CONFIG

DOCS = Path(__file__).resolve().parents[2] / "docs"


def example(page, language):
    return re.search(f"```{language}\n(.*?)```", (DOCS / page).read_text(), re.S)[1]


def output(code, folder):
    return subprocess.check_output([sys.executable, "-c", code], cwd=folder, text=True, timeout=60)


def test_the_settings_examples_load(tmp_path):
    (tmp_path / "more.csv").write_text(example("settings.md", "csv"))
    (tmp_path / "sim.toml").write_text(
        'symbols_file = "more.csv"\n' + example("settings.md", "toml")
    )
    securities = load_settings(tmp_path / "sim.toml").securities
    assert [each.symbol for each in securities] == ["ACME", "BOLT", "DIME"]


@pytest.mark.parametrize("name", re.findall(r"\b\w+(?:Table|File)\b", " ".join(vars(model))))
def test_every_setting_is_documented(name):
    page = "".join(path.read_text() for path in DOCS.glob("*.md"))
    keys = getattr(model, name).__struct_fields__
    assert [key for key in keys if not re.search(rf"`\[*{key}\]*`", page)] == []


def test_the_client_example_prints_what_it_says_and_the_journal_example_reads_it(serve, tmp_path):
    server = serve(CONFIG.replace("ALPHA", "FIRM1").replace("20.00", "50.00"), "--state", "state")
    code = example("commands.md", "python").replace('"FIRM1"', f'"FIRM1", port={server.fix_port}')
    assert output(code, tmp_path) == code.rpartition("# ")[2]
    server.stop()
    header, *batches = output(example("journal.md", "python"), tmp_path).splitlines()
    assert (header[:3], {batch[:3] for batch in batches}) == ("[1,", {"[2,"})
