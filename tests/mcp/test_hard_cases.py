"""Kinds of economy that a plain Newton method gets wrong, each with its right answer."""

import numpy as np
import pytest

from benchmarks.extremes import extreme_economy
from geicheck import _planted
from geicheck._referee import same_equilibrium
from geicheck._verifier import judge
from tests.edges.builders import agent, economy
from tests.mcp.solving import solve


@pytest.mark.parametrize("seed", [13, 18])
def test_retention_that_is_tiny_but_not_zero(seed):
    planted, truth = _planted.plant("retention-joint", seed)
    assert same_equilibrium(planted, solve(planted)[0], truth, 1e-9)


def test_an_idle_activity_and_an_untraded_contract_end_exactly_on_zero():
    bad = [{"name": "waste", "input": [1], "output": [0.1]}]
    dear = [{"delivery": [1], "issuing_cost": [5]}]
    candidate, _ = solve(economy(agent([1, 2], activities=bad), agent([2, 1]), contracts=dear))
    assert not any(plan.activities.any() or plan.long.any() or plan.short.any() for plan in candidate.plans)


def test_a_poor_agent_runs_a_firm_on_credit_and_sets_the_interest_rate():
    firm = [{"name": "farm", "input": [1], "output": [4]}]
    poor = agent([0.01, 0.01], risk_aversion=20, activities=firm)
    candidate, _ = solve(economy(poor, agent([2, 2], risk_aversion=100, count=1000), contracts="bond"), restarts=1)
    assert candidate.q == pytest.approx([0.25])
    assert candidate.plans[0].activities[0] > 1


def test_an_arrow_security_that_is_worth_almost_nothing_is_priced_to_full_precision():
    income = np.array([1, 0.9, 1.1, 1.2, 2.5])
    bond, arrow = np.ones((4, 1)), np.eye(4)[:, 3:]
    candidate, _ = solve(economy(agent(income, risk_aversion=30), contracts=[arrow, bond]))
    state_prices = income[1:] ** -30.0 / 4
    assert candidate.q == pytest.approx([state_prices[3], state_prices.sum()], rel=1e-11, abs=0)


def test_an_issuing_cost_in_a_good_that_is_almost_free_leads_to_no_wash_trades():
    glutted = agent([[1, 30], [1, 1]], [1, 1], elasticity=0.1)
    candidate, _ = solve(economy(glutted, contracts=[{"delivery": [1, 0], "issuing_cost": [0, 0.001]}]))
    assert candidate.p[0, 1] == pytest.approx(30.0**-10, rel=1e-9, abs=0)
    assert not candidate.plans[0].short.any()


@pytest.mark.parametrize("elasticity", [1 - 1e-12, 1 + 1e-7, 0.99, 1.03])
def test_an_elasticity_next_to_one_loses_no_digits(elasticity):
    candidate, _ = solve(economy(agent([[2, 5e6]], [0.4, 0.6], elasticity=elasticity), agent([[0, 1e6]], [1, 0])))
    buyer = candidate.plans[0].consumption[0]
    assert candidate.p[0, 1] == pytest.approx((1.5 * buyer[0] / buyer[1]) ** (1 / elasticity), rel=1e-12, abs=0)


@pytest.mark.parametrize("multiple", [1, 3, 1e6])
def test_redundant_contracts_get_the_portfolio_of_least_norm(multiple):
    candidate, _ = solve(economy(agent([1, 3]), agent([3, 1]), contracts=[[1], [multiple]]))
    assert candidate.plans[0].portfolio == pytest.approx(-np.array([1, multiple]) / (1 + multiple**2), rel=1e-9, abs=0)


def test_an_untraded_costly_contract_is_priced_so_that_state_prices_exist():
    contracts = [[1], {"delivery": [1], "issuing_cost": [0.1]}]
    candidate, _ = solve(economy(agent([1, 3, 2]), agent([3, 1, 2]), contracts=contracts))
    assert candidate.q == pytest.approx([candidate.sigma.sum()] * 2)


def test_a_traded_costly_contract_is_priced_by_its_buyers_state_prices():
    contracts = [{"delivery": [[1], [2]], "issuing_cost": [0.05]}]
    candidate, _ = solve(economy(agent([1, 3, 2]), agent([3, 1, 2]), contracts=contracts))
    consumption = candidate.plans[1].consumption[:, 0]
    assert candidate.plans[1].long[0] > 0
    assert candidate.q[0] == pytest.approx(consumption[0] / consumption[1:] / 2 @ [1, 2])
    assert candidate.q[0] == pytest.approx(candidate.sigma @ [1, 2])


def test_state_prices_are_absent_where_issuing_costs_leave_none():
    # Each agent buys the Arrow security of its bad state, at a cost, so the pair is dearer than the free bond.
    arrows = [{"delivery": delivery, "issuing_cost": [0.05]} for delivery in ([[1], [0]], [[0], [1]])]
    candidate, _ = solve(economy(agent([2, 3, 1]), agent([2, 1, 3]), contracts=[[1], *arrows]))
    assert candidate.q[1] + candidate.q[2] == pytest.approx(candidate.q[0] + 0.05)
    assert candidate.sigma is None


@pytest.mark.parametrize("aversion", [30, 100])
def test_a_lone_agent_prices_contracts_however_extreme_its_marginal_rates(aversion):
    income, deliveries = np.array([2, 0.7, 2.3, 0.6, 3.7]), np.array([[1, 1, 1, 1], [0.3, 0, 0.5, 1.9]])
    candidate, _ = solve(economy(agent(income, risk_aversion=aversion), contracts=deliveries[:, :, None]), restarts=2)
    assert candidate.q == pytest.approx(deliveries @ (income[0] / income[1:]) ** aversion / 4, rel=1e-10)


def test_retained_goods_that_are_close_complements_end_on_zero():
    keeper = agent(np.ones((2, 2)), [0.5, 0.5], elasticity=0.02, retention="joint", retention_weight=0.05)
    candidate, _ = solve(economy(keeper | {"storage": 0.1 * np.eye(2)}))
    np.testing.assert_allclose(candidate.plans[0].consumption, 1)
    assert not candidate.plans[0].retention.any()


def test_state_prices_near_1e70_are_reached_from_autarky():
    income, deliveries = np.array([3, 1, 0.6, 2]), np.array([[1, 1, 1], [0, 0, 1]])
    candidate, _ = solve(economy(agent(income, risk_aversion=100), contracts=deliveries[:, :, None]), restarts=2)
    assert candidate.q == pytest.approx(deliveries @ (income[0] / income[1:]) ** 100 / 3, rel=1e-10)


def test_a_very_dear_bond_clears_in_value():
    agents = agent([3, 1, 1.5], risk_aversion=40), agent([2, 0.7, 1], risk_aversion=60)
    candidate, _ = solve(economy(*agents, contracts="bond"), restarts=1)
    assert candidate.q[0] > 1e7
    assert abs(candidate.q[0] * sum(plan.portfolio[0] for plan in candidate.plans)) < 1e-9


@pytest.mark.parametrize("seed", [5, 135])
def test_a_very_poor_or_rare_type_is_solved_in_units_that_do_not_shrink_with_it(seed):
    extreme = extreme_economy(seed)
    assert judge(extreme, solve(extreme, restarts=1, seed=seed)[0], 1e-9).accepted


def test_a_logarithmic_agent_who_can_afford_nothing_consumes_exactly_nothing():
    candidate, _ = solve(extreme_economy(93), seed=93)
    assert not candidate.plans[1].consumption[0].any()
