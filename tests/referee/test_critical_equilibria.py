"""A critical equilibrium is one equilibrium, known to few digits. Distinct ones stay distinct, however close."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import geicheck
from geicheck._core.candidate import Candidate, Plan
from geicheck._referee import Settings, comparison, cross_check, same_equilibrium
from geicheck._referee.critical_equilibria import degeneracy
from geicheck._referee.solving import at_centre

CRITICAL = Path(__file__).parents[1] / "cases" / "verdicts" / "one-critical-equilibrium.toml"


def mirrored(share, **more):
    """With the price of y equal to t³, markets clear where (t − 1)(t² + (1 − share) t + 1) = 0."""
    data = geicheck.load(CRITICAL).to_dict()
    data["agents"][0]["utility"]["shares"] = [share, 1]
    data["agents"][1]["utility"]["shares"] = [1, share]
    return geicheck.Economy.from_dict(data | more)


def with_a_state():
    """The critical economy today and again tomorrow. Prices lie on a curve, since q follows the spot prices."""
    data = geicheck.load(CRITICAL).to_dict()
    for agent in data["agents"]:
        agent["endowment"] = [agent["endowment"], [1, 0.5]]
        agent["utility"]["shares"] = [agent["utility"]["shares"], [1, 1]]
    return geicheck.Economy.from_dict(data | {"states": ["s"]})


def starting_at(low, high):
    return {"walrasian": Candidate(np.array(low), np.zeros(0)), "mcp": Candidate(np.array(high), np.zeros(0))}


def test_a_critical_equilibrium_is_listed_once_at_its_centre():
    (found,) = geicheck.equilibria(CRITICAL, starts=14)
    assert found.p[0, 1] == pytest.approx(1, abs=1e-7)
    assert found.message.count("degenerate") == 1
    assert (found._degeneracy.multiplicity, found._degeneracy.digits) == (3, 2)


@pytest.mark.parametrize("method", ["walrasian", "mcp"])
def test_solve_says_how_few_digits_are_determined_and_the_centre_is_found_from_there(method):
    result = geicheck.solve(CRITICAL, method, start={"p": [[1, 1.5]]})
    assert abs(result.p[0, 1] - 1) > 1e-5
    assert "only 2 digits" in " ".join(str(result).split())
    centred = at_centre(result)
    assert centred.p[0, 1] == pytest.approx(1, abs=1e-7)
    np.testing.assert_array_equal(centred.history[-1].p_tilde, centred.p)


@pytest.mark.parametrize(
    ("economy", "low", "high"),
    [(mirrored(3), [[1, 0.7]], [[1, 1.5]]), (with_a_state(), [[1, 0.7], [1, 2]], [[1, 1.5], [1, 5]])],
)
def test_methods_that_stop_on_either_side_of_it_agree(economy, low, high):
    checked = cross_check(economy, Settings(), starting_at(low, high))
    assert checked.differences["p"] > 1e-4
    assert checked.verdict == "agree"
    assert "critical equilibrium" in checked.message


@pytest.mark.parametrize("share", [3.001, 3.00001])
def test_three_close_equilibria_stay_three(share):
    found = geicheck.equilibria(mirrored(share), starts=20)
    low, high = np.sort(np.roots([1, 1 - share, 1])) ** 3
    np.testing.assert_allclose([result.p[0, 1] for result in found], [low, 1, high], rtol=1e-4)
    assert not any("degenerate" in result.message for result in found)


def test_distant_points_on_a_continuum_of_equilibria_do_not_agree(monkeypatch):
    monkeypatch.setattr(comparison, "joined_by_path", lambda *arguments: True)
    checked = cross_check(mirrored(4), Settings(), starting_at([[1, 0.05]], [[1, 18.0]]))
    assert checked.verdict == "multiple-equilibria"


@pytest.mark.parametrize(("name", "tol"), [("kehoe", 1e-9), ("bde", 1e-9), ("bde", 1e-2)])
def test_a_regular_equilibrium_is_not_called_degenerate(name, tol):
    result = geicheck.solve(name, tol=tol)
    assert degeneracy(result.economy, result._candidate, tol) is None


@pytest.mark.parametrize("prices", [(5e-131, 5e-14), (1e-14, 1e-14)])
def test_tiny_prices_do_not_make_different_consumption_the_same(prices, monkeypatch):
    """Not even if the verifier accepted every point between: b is not indifferent between the two plans."""
    agents = [
        {"name": "a", "endowment": [1, 1], "utility": {"shares": [1, 0]}},
        {"name": "b", "endowment": [0, 1], "utility": {"shares": [0.5, 0.5], "elasticity": 2}},
    ]
    economy, none = geicheck.Economy.from_dict({"goods": ["x", "y"], "agents": agents}), np.zeros(0)
    answers = []
    for price, eaten in zip(prices, (1.0, 2.0), strict=True):
        bundles = {"a": [[1.0, 0.0]], "b": [[0.0, eaten]]}
        plans = tuple(Plan(name, np.array(c), np.zeros((1, 2)), none, none, none) for name, c in bundles.items())
        answers.append(Candidate(np.array([[1, price]]), none, None, plans))
    judge = comparison.judge
    monkeypatch.setattr(comparison, "judge", lambda *arguments: replace(judge(*arguments), accepted=True))
    assert not same_equilibrium(economy, *answers)
