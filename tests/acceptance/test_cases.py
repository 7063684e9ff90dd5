"""Each economy in tests/cases/{utility,markets,trees} against the equilibria that are stated beside it."""

import json
from pathlib import Path

import numpy as np
import pytest

import geicheck
from geicheck._tables.render import render

CASES = [
    path
    for kind in ("utility", "markets", "trees")
    for path in sorted(Path(__file__).parents[1].glob(f"cases/{kind}/*.toml"))
]
# The stated values have ten decimals, and come from a solver with errors of its own.
CLOSE = {"rtol": 1e-6, "atol": 1e-7}
ONE_SCREEN = 50


def stated(path):
    return json.loads(path.with_suffix(".json").read_text())["equilibria"]


def prices(equilibrium):
    return {
        key: equilibrium[key] for key in ("p", "q_by_node" if "q_by_node" in equilibrium else "q") if key in equilibrium
    }


def assert_is_stated(result, equilibria):
    """Returns which one it is. A position need only be as stated if it is not marked as open."""
    number = np.argmin([np.abs(result.p - each["p"]).max() for each in equilibria])
    wanted = equilibria[number]
    for key in wanted.keys() & {"p", "q", "q_by_node"}:
        np.testing.assert_allclose(getattr(result, key), wanted[key], err_msg=key, **CLOSE)
    if "consumption" in wanted:
        np.testing.assert_allclose([plan.consumption for plan in result.agents], wanted["consumption"], **CLOSE)
    for (i, j), position in np.ndenumerate(wanted.get("portfolio", np.zeros((0, 0)))):
        if not result._not_unique.marks("portfolio", i, 0, j):
            np.testing.assert_allclose(result.agents[i].portfolio[j], position, **CLOSE)
    return number


@pytest.mark.parametrize("path", CASES, ids=lambda path: path.stem)
def test_both_methods_find_the_stated_equilibrium(path):
    checked, equilibria = geicheck.check(path), stated(path)
    assert checked.passed, checked.message
    found = {assert_is_stated(result, equilibria) for result in checked.results.values()}
    assert checked.verdict == ("agree" if len(found) == 1 else "multiple-equilibria")

    data = json.loads(json.dumps(checked.to_dict(), allow_nan=False))
    assert data["format"] == data["results"]["mcp"]["format"] == checked.economy._format
    assert len(render(checked._summary(), "text", 120).splitlines()) <= ONE_SCREEN
    assert "The verifier's errors" in str(checked)
    assert geicheck.verify(path, data["results"]["mcp"]).verdict == "equilibrium"


@pytest.mark.parametrize("path", CASES, ids=lambda path: path.stem)
def test_the_stated_prices_pass_on_their_own_and_prices_slightly_off_do_not(path):
    for equilibrium in stated(path):
        audit = geicheck.verify(path, prices(equilibrium))
        assert audit.verdict == "equilibrium", audit.message
    wrong = {key: np.array(table) for key, table in prices(equilibrium).items()}
    if len(audit.economy.goods) > 1:
        # A free good gets a price.
        wrong["p"][-1, -1] = 1.001 * wrong["p"][-1, -1] or 0.001
    else:
        np.atleast_2d(wrong.get("q_by_node", wrong.get("q")))[0, -1] *= 1.001
    audit = geicheck.verify(path, wrong)
    assert audit.verdict == "not-equilibrium"
    distance = json.loads(json.dumps(audit.to_dict(), allow_nan=False))["nearest"]["distance"]
    assert 1e-4 < max(distance["p"], distance["q"]) < 1e-2


@pytest.mark.parametrize("path", [path for path in CASES if len(stated(path)) > 1], ids=lambda path: path.stem)
def test_equilibria_lists_all_that_are_stated(path):
    equilibria = stated(path)
    # These are the first of the default's starts, so the default finds at least as many.
    found = [assert_is_stated(result, equilibria) for result in geicheck.equilibria(path, starts=10)]
    assert sorted(found) == list(range(len(equilibria)))
