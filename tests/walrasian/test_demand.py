"""Optimal plans at given prices."""

import numpy as np
import pytest
from scipy.optimize import minimize

import geicheck
from geicheck._core.candidate import Candidate
from geicheck._planted import ALL_FAMILIES, plant
from geicheck._verifier import judge
from geicheck._walrasian import NoOptimum, best_responses, demand
from tests.walrasian.builders import BOND, agent, economy_of, someone


def prices(q=(), p=((1.0,), (1.0,))):
    return Candidate(np.array(p, dtype=float), np.array(q, dtype=float))


def test_demand_matches_a_general_optimiser_on_the_original_problem():
    economy = geicheck.load("bde")
    p, q = np.array([[1, 0.75], [1, 0.8], [1, 0.7], [1, 0.6]]), np.array([0.93, 0.65])
    payoffs = np.vstack([-q, (economy.deliveries * p[1:]).sum(axis=2).T])
    for one, plan in zip(economy.agents, demand(economy, Candidate(p, q)), strict=True):

        def loss(x, one=one):
            return one.weights @ (5.7 - np.prod(x[:8].reshape(4, 2) ** one.utility.shares, axis=1)) ** 2

        def savings(x, one=one):
            return (p * (one.endowment - x[:8].reshape(4, 2))).sum(axis=1) + payoffs @ x[8:]

        slow = minimize(
            loss,
            np.append(one.endowment, [0, 0]),
            method="SLSQP",
            bounds=[(1e-6, None)] * 8 + [(None, None)] * 2,
            constraints={"type": "eq", "fun": savings},
            options={"ftol": 1e-14, "maxiter": 500},
        )
        np.testing.assert_allclose(np.append(plan.consumption, plan.portfolio), slow.x, atol=2e-4)


@pytest.mark.parametrize("family", ALL_FAMILIES)
def test_demand_at_equilibrium_prices_is_optimal(family):
    economy, planted = plant(family, 3)
    errors = judge(economy, best_responses(economy, planted), 1e-9).errors
    assert max(errors["budget"], errors["optimality"], errors["signs"], errors.get("firms", 0)) < 1e-10


def test_an_unprofitable_technology_is_exactly_idle():
    (plan,) = demand(economy_of(agent("a", [[3], [1]]), contracts=[BOND], storage=[0.9]), prices([0.5]))
    assert plan.retention[0, 0] == 0
    np.testing.assert_allclose(plan.consumption.ravel(), [1.75, 3.5], rtol=1e-13)


def test_a_gain_within_the_tolerance_counts_as_none():
    economy = economy_of(agent("a", [[3], [1]]), contracts=[BOND], storage=[1])
    (plan,) = demand(economy, prices([1 + 1e-7]), tol=1e-6)
    np.testing.assert_allclose(plan.consumption.ravel(), 2, rtol=1e-6)
    with pytest.raises(NoOptimum, match="arbitrage"):
        demand(economy, prices([1 + 1e-5]), tol=1e-6)


def test_duplicate_contracts_share_the_position_unless_their_prices_differ():
    economy = economy_of(agent("a", [[3], [1]]), contracts=[BOND, {"name": "twin", "delivery": [2]}])
    (plan,) = demand(economy, prices([1, 2 + 1e-8]), tol=1e-6)
    np.testing.assert_allclose(plan.portfolio, [0.2, 0.4], rtol=1e-7)
    with pytest.raises(NoOptimum, match="same payoffs"):
        demand(economy, prices([1, 2.01]), tol=1e-6)


def test_an_arbitrage_among_contracts_leaves_no_optimum():
    contracts = [BOND, {"name": "arrow", "delivery": [[1], [0]]}]
    with pytest.raises(NoOptimum, match="arbitrage"):
        demand(economy_of(agent("a", [[1], [1], [1]]), contracts=contracts), prices([0.9, 1.0], [[1]] * 3))


@pytest.mark.parametrize("q", [0.0, -1.0, 1e-320])
def test_a_contract_that_pays_cannot_be_free(q):
    with pytest.raises(NoOptimum, match="pays something"):
        demand(economy_of(agent("a", [[3], [1]]), contracts=[BOND]), prices([q]))


def test_only_an_unwanted_good_may_be_free():
    (plan,) = demand(economy_of(agent("a", [[2, 5]], shares=[1, 0])), prices(p=[[1, 0]]))
    np.testing.assert_allclose(plan.consumption, [[2, 0]], rtol=1e-14)
    with pytest.raises(NoOptimum, match="g1"):
        demand(economy_of(agent("a", [[2, 5]])), prices(p=[[1, 0]]))


def test_an_agent_stops_at_its_bliss_point():
    (plan,) = demand(economy_of(agent("a", [[9], [1]], bliss=2), contracts=[BOND]), prices([1]))
    np.testing.assert_allclose(plan.consumption, 2, rtol=1e-10)


def test_a_bliss_agent_consumes_exactly_nothing_where_it_is_dear():
    (plan,) = demand(economy_of(agent("a", [[1], [1]], bliss=10), contracts=[BOND]), prices([3]))
    assert plan.consumption[1, 0] == 0
    assert plan.consumption[0, 0] == pytest.approx(4, rel=1e-13)


@pytest.mark.parametrize("formula", ["-(2 - g0)^2", "-(2^0.5 - g0^0.5)^2"])
def test_an_agent_with_a_formula_stops_at_satiation_too(formula):
    (plan,) = demand(economy_of(someone("a", [[9], [1]], formula), contracts=[BOND]), prices([1]))
    np.testing.assert_allclose(plan.consumption, 2, rtol=1e-9)


def test_a_limit_makes_an_arbitrage_harmless():
    contracts = [BOND, {"name": "twin", "delivery": [1], "max_holding": 2}]
    (plan,) = demand(economy_of(agent("a", [[3], [1]]), contracts=contracts), prices([1, -0.5]))
    assert plan.portfolio[1] == 2
    np.testing.assert_allclose(plan.consumption, 3.5, rtol=1e-13)


def test_a_firm_with_an_unbounded_profit_is_named():
    economy = economy_of(agent("a", [[2, 1]]), firms=[{"name": "mill", "net": [-1, 1]}])
    assert not best_responses(economy, prices(p=[[1, 0.9]])).net.any()
    with pytest.raises(NoOptimum, match="Firm mill"):
        demand(economy, prices(p=[[1, 1.001]]))


def test_an_agent_who_cannot_subsist_is_named():
    economy = economy_of(agent("rich", [[9, 1]]), someone("poor", [[0, 1]], "log(g0 - 3) + log(g1)"))
    with pytest.raises(NoOptimum, match="poor can afford no plan"):
        demand(economy, prices(p=[[1, 2]]))
