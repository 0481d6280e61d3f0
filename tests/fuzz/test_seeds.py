"""Keeps the fuzz targets working, with no need of atheris."""

from importlib import import_module

import pytest

from tests.fuzz import TARGETS


@pytest.mark.parametrize("name", TARGETS)
def test_a_target_accepts_its_seeds_and_survives_their_halves(name):
    target = import_module(f"tests.fuzz.{name}")
    seeds = list(target.seeds())
    assert seeds
    assert [seed for seed in seeds if not target.run(seed)] == []
    for seed in b"", *seeds:
        target.run(seed[: len(seed) // 2])
