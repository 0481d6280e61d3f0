import hashlib
from pathlib import Path

import pytest

from pillarsim.scenario.files import load_scenario, shipped
from pillarsim.scenario.playing import run
from pillarsim.scenario.statements import FORMS

STORED = sorted(Path(__file__).with_name("stored").iterdir())


@pytest.mark.parametrize("name", [*map(str, STORED), *shipped()])
def test_it_meets_its_expectations(name):
    outcome = run(load_scenario(name))
    assert outcome.misses == []
    assert outcome.checked
    assert outcome.scenario.title


def test_the_filings_examples_ship():
    assert set(shipped()) >= {
        "d-order-steps-ahead",
        "d-order-wheel",
        "primary-peg-crossed-market",
        "yielding-better-limit",
        "yielding-locked-by-mpl-alo",
        "yielding-passes-alo",
    }


def test_the_first_stored_file_has_not_been_edited():
    text = Path(__file__).with_name("stored").joinpath("version-1.scenario").read_text()
    assert hashlib.sha256(text.encode()).hexdigest()[:16] == "b13505dce716379a"


@pytest.mark.parametrize("form", FORMS, ids=lambda form: form.head.usage)
def test_a_stored_file_uses_the_statement(form):
    lines = [line for path in STORED for line in path.read_text().splitlines()]
    assert any(form.head.fits(line.split(": ")[0]) for line in lines)
