"""The oracle accepts equilibria, and rejects each kind of fault for the right reason. The verifier is not asked."""

import numpy as np
import pytest

from geicheck import Economy
from geicheck._core.candidate import Candidate, Plan
from geicheck._planted import FAMILIES, plant
from tests.guarantee import damage, transformations
from tests.guarantee.claims import Claim
from tests.guarantee.oracle import AgentProblem, accounting_violations, examine

TOL = 1e-6


def faults(claim):
    opinion = examine(claim.economy(), claim.candidate(), TOL)
    assert not opinion.undecided
    return {violation.partition(":")[0] for violation in opinion.violations}


@pytest.fixture
def claim():
    return Claim.of(*plant("incomplete", 0, agents=2))


@pytest.fixture
def rng():
    return np.random.default_rng(0)


@pytest.mark.parametrize("family", FAMILIES)
def test_a_planted_equilibrium_passes_until_a_plan_is_not_the_best(family, rng):
    claim = Claim.of(*plant(family, 0, agents=2))
    assert faults(claim) == set()
    claim.households[0].consumption[1] *= 1.1
    claim.households[0].retention[1] *= 1.1
    damage.endowments_absorb_everything(claim, claim.households[0], rng)
    assert faults(claim) == {"optimality"}


@pytest.mark.parametrize("step", transformations.TRANSFORMATIONS)
def test_a_transformation_keeps_the_accounts_in_order(step, claim, rng):
    for power in transformations.TRANSFORMATIONS[step]:
        step(claim, power, rng)
        assert accounting_violations(claim.economy(), claim.candidate(), 1e-10) == []


def test_a_poor_agent_may_not_overspend_beside_a_dear_absent_good(claim, rng):
    transformations.scaled_copy(claim, -12, rng)
    transformations.absent_good(claim, 30, rng)
    claim.households[-1].consumption *= 1 + 10 * TOL
    assert "budget" in faults(claim)


def test_markets_must_clear_though_budgets_hold(claim):
    claim.households[0].count *= 1 + 100 * TOL
    assert faults(claim) == {"market"}


def test_a_contract_market_must_clear(claim):
    claim.add_contract(claim.deliveries[0], claim.q[0])
    claim.households[0].long[[0, -1]] += 0, 1
    claim.households[0].short[0] += 1
    assert faults(claim) == {"market"}


def test_a_negative_position_is_rejected(claim):
    claim.households[0].long -= 100
    claim.households[0].short -= 100
    assert faults(claim) == {"sign"}


@pytest.mark.parametrize(("markup", "expected"), [(TOL, set()), (1e-3, {"optimality"})])
def test_an_arbitrage_counts_once_it_covers_the_fee(claim, markup, expected):
    claim.add_contract(claim.deliveries[0], claim.q[0] * (1 + markup))
    assert faults(claim) == expected


def test_the_gain_is_the_one_worked_out_by_hand():
    """With log utility and equal shares, wealth is 1 in utility, and (1, 1) beats (1.5, 0.5) by −½ log 0.75."""
    economy = Economy.from_dict(
        {"goods": ["x", "y"], "agents": [{"name": "a", "endowment": [1, 1], "utility": {"shares": [0.5, 0.5]}}]}
    )
    none = np.zeros(0)
    plan = Plan("a", np.array([[1.5, 0.5]]), np.zeros((1, 2)), none, none, none)
    problem = AgentProblem(economy, Candidate(np.ones((1, 2)), none, None, (plan,)), economy.agents[0], plan)
    assert problem.gain(fee=0.01) == pytest.approx(-np.log(0.75) / 2 - np.log(1.01), abs=1e-6)
