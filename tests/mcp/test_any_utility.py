"""Formulas: smooth, kinked, linear and non-additive."""

import numpy as np
import pytest

import geicheck
from geicheck import Economy, _planted, load
from geicheck._parsing.formulas.shares import with_formulas
from tests.mcp.solving import solve
from tests.parsing.documented import documented_utilities, economy_with

ARROWS = [{"name": "first", "delivery": [[1], [0]]}, {"name": "second", "delivery": [[0], [1]]}]


def two_states(*agents, contracts=ARROWS):
    named = [{"name": f"agent{i}"} | agent for i, agent in enumerate(agents)]
    return Economy.from_dict({"goods": ["c"], "states": ["s1", "s2"], "contracts": contracts, "agents": named})


def logarithmic(endowment, **more):
    return {"endowment": endowment, "utility": {"shares": [1]}} | more


@pytest.mark.parametrize("name", dict(documented_utilities()))
def test_each_documented_utility_is_solved_at_the_first_attempt(name):
    assert solve(Economy.from_dict(economy_with(dict(documented_utilities())[name])))[1].restarts == 0


@pytest.mark.parametrize("name", ["bde", "retention", "retention-revised", "kubler-two-assets", "xu-arrow"])
def test_a_bundled_economy_written_as_formulas_has_the_same_prices(name):
    (closed, _), (written, _) = solve(load(name)), solve(Economy.from_dict(with_formulas(load(name))))
    np.testing.assert_allclose(written.p, closed.p, rtol=1e-9)
    np.testing.assert_allclose(written.q, closed.q, rtol=1e-9)


def test_a_standard_deviation_ends_on_its_kink_at_full_insurance():
    averse = {"endowment": [1, 0.8, 1.3], "utility": {"lifetime": "today(log(c)) + E(c) - 0.5 * sqrt(var(c))"}}
    candidate, _ = solve(two_states(averse, logarithmic([5, 5, 5])))
    assert np.ptp(candidate.plans[0].consumption[1:]) < 1e-12


def test_an_agent_who_rules_a_state_out_sells_all_that_it_has_there():
    candidate, _ = solve(two_states(logarithmic([1, 1, 1], beliefs=[1, 0]), logarithmic([1, 1, 1])))
    assert candidate.plans[0].consumption[2] == 0
    assert candidate.plans[1].consumption[2] == pytest.approx(2)


@pytest.mark.parametrize(
    "tastes",
    [
        logarithmic([1, 1, 4], beliefs=[1, 0]),
        {"endowment": [1, 1, 4], "utility": {"lifetime": "today(log(c)) + worst(log(c))"}},
    ],
)
def test_wealth_that_is_worth_nothing_to_an_agent_is_still_spent(tastes):
    candidate, _ = solve(two_states(tastes, logarithmic([1, 1, 1]), contracts=[{"name": "bond", "delivery": [1]}]))
    np.testing.assert_allclose(candidate.plans[0].consumption.ravel(), [1, 1, 4], atol=1e-9)


def test_amounts_beyond_the_range_of_doubles_in_marginal_utility_do_no_harm():
    utility = {"formula": "c^(-49) / (-49)"}
    candidate, _ = solve(two_states({"endowment": [1e8, 1.01e8, 0.99e8], "utility": utility}))
    assert candidate.q == pytest.approx(np.array([1.01, 0.99]) ** -50 / 2, rel=1e-10)


@pytest.mark.parametrize("seed", [22, 34])
def test_perfect_complements_under_relative_risk_aversion(seed):
    assert solve(_planted.plant("kinked", seed)[0])[1].restarts == 0


def test_the_search_moves_on_from_an_equilibrium_whose_first_good_is_free():
    candidate, _ = solve(_planted.plant("kinked", 17)[0], restarts=20, seed=17)
    assert candidate.p.max() < 1e6


def test_a_first_good_that_must_be_free_is_reported():
    agents = [{"name": "A", "endowment": [4, 1], "utility": {"formula": "min(x, y)"}}]
    result = geicheck.solve(Economy.from_dict({"goods": ["x", "y"], "agents": agents}), "mcp", max_restarts=0)
    assert result.status == "failed"
    assert "free" in result.message
    assert "first" in result.message


def test_a_state_that_nobody_cares_for_has_a_price_of_exactly_zero():
    utility = {"lifetime": "today(log(c)) + 0.9 * worst(log(c))"}
    candidate, _ = solve(two_states(*({"endowment": each, "utility": utility} for each in ([1, 0.5, 2], [2, 2, 2.5]))))
    assert candidate.q[0] == pytest.approx(0.9 * 3 / 2.5)
    assert candidate.q[1] == 0
