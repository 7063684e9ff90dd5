"""Economies on which fuzzing showed a method to stall, or to leave an equilibrium at which it was started."""

from pathlib import Path

import pytest

import geicheck
from geicheck._referee import same_equilibrium

PAST_FAILURES = sorted((Path(__file__).parent / "past_failures").glob("*.toml"))


@pytest.mark.parametrize(("method", "other"), [("walrasian", "mcp"), ("mcp", "walrasian")])
@pytest.mark.parametrize("path", PAST_FAILURES, ids=lambda path: path.stem)
def test_each_method_finds_an_equilibrium_that_the_other_confirms(path, method, other):
    economy = geicheck.load(path)
    found = geicheck.solve(economy, method)
    assert found.status == "equilibrium", found.message
    confirmed = geicheck.solve(economy, other, start=found)
    assert confirmed.status == "equilibrium", confirmed.message
    assert same_equilibrium(economy, found._candidate, confirmed._candidate)
