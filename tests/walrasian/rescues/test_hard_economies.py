"""Kinds of economy on which a simpler version of the method stops short."""

import numpy as np
import pytest

import geicheck
from geicheck._core.candidate import Candidate
from geicheck._core.search import Limits, Search
from geicheck._planted import plant
from geicheck._walrasian import candidates
from tests.walrasian.builders import agent, economy_of, first_accepted, someone


@pytest.mark.parametrize("endowment", [12.75, 15])
def test_a_restart_walks_through_a_local_minimum_of_the_imbalance(endowment):
    data = geicheck.load("kehoe").to_dict()
    data["agents"][0]["endowment"] = [[endowment, 1]]
    start = Candidate(np.array([[1, 0.22]]), np.zeros(0))
    candidate, _ = first_accepted(geicheck.Economy.from_dict(data), start, restarts=1)
    assert candidate.p[0, 1] > 10


@pytest.mark.parametrize(("family", "seed"), [("storage", 1), ("storage", 5), ("mixed", 3), ("mixed", 21)])
def test_technologies_that_nearly_tie_are_told_apart(family, seed):
    _, search = first_accepted(plant(family, seed)[0], tol=1e-10)
    assert len(search.history) < 40


def test_separate_retention_beside_an_agent_without_it_at_high_risk_aversion():
    keeper = agent("keeper", [[2], [0.4], [3]], risk_aversion=10, retention_weight=1.5, retention="separate")
    economy = economy_of(keeper, agent("other", [[1], [3], [0.2]], risk_aversion=10), storage=[0.5])
    kept, other = first_accepted(economy)[0].plans
    np.testing.assert_allclose(kept.retention[1:] / kept.consumption[1:], 1.5**0.1, rtol=1e-12)
    assert not other.retention[1:].any()


def test_a_node_that_no_trade_reaches_is_left_empty_at_high_risk_aversion():
    economy = economy_of(agent("a", [[1, 2], [0, 0]], risk_aversion=30), agent("b", [[2, 1], [1, 1]]))
    assert not first_accepted(economy)[0].plans[0].consumption[1].any()


def test_a_productive_technology_bounds_the_starting_prices_at_high_risk_aversion():
    """Without it the agent would price tomorrow at 10³⁰. With it, consumption is level to 1.2^(1/30)."""
    farm = [{"name": "farm", "input": [1], "output": [1.2]}]
    economy = economy_of(
        agent("a", [[10], [1]], risk_aversion=30, activities=farm), contracts=[{"name": "bond", "delivery": [1]}]
    )
    assert first_accepted(economy)[0].q[0] == pytest.approx(1 / 1.2, rel=1e-11)


def test_a_small_agent_runs_the_only_technology_for_everyone():
    farm = [{"name": "farm", "input": [1], "output": [2]}]
    economy = economy_of(
        agent("farmer", [[1], [1]], activities=farm),
        agent("crowd", [[4], [1]], count=10_000),
        contracts=[{"name": "bond", "delivery": [1]}],
    )
    candidate, _ = first_accepted(economy, restarts=1, tol=1e-9)
    assert candidate.plans[0].activities[0] == pytest.approx(10_000 * 1.75 + 0.25, rel=1e-9)


def test_utility_that_is_linear_in_income_is_solved():
    """Shares that sum to 2 at γ = ½ make the first agent risk neutral, so it sets the bond's price."""
    neutral = agent("neutral", [[5], [5]], shares=[2], risk_aversion=0.5, discount=0.9)
    economy = economy_of(neutral, agent("averse", [[1], [2]]), contracts=[{"name": "bond", "delivery": [1]}])
    assert first_accepted(economy)[0].q[0] == pytest.approx(0.9, rel=1e-11)


@pytest.mark.parametrize("risk_aversion", [30, 200])
def test_a_bond_worth_astronomically_much_still_balances_todays_budgets(risk_aversion):
    """Trades are about 1/q. They leave tomorrow as it is, and level the growth of consumption at ½."""
    agents = [agent(name, [[today], [1]], risk_aversion=risk_aversion) for name, today in (("a", 1), ("b", 3))]
    candidate, _ = first_accepted(economy_of(*agents, contracts=[{"name": "bond", "delivery": [1]}]), tol=1e-9)
    assert candidate.q[0] == pytest.approx(2.0**risk_aversion, rel=1e-6)


def test_an_endowment_that_buys_astronomically_much_leaves_the_derivatives_exact():
    """The second agent lives tomorrow on a glut good, so its level there is a tiny part of what it sells."""
    crowd = agent("crowd", [[1, 1], [1, 10]], elasticity=0.1, count=100)
    other = agent("other", [[1, 1], [1, 1]], elasticity=5, risk_aversion=30)
    economy = economy_of(crowd, other, contracts=[{"name": "bond", "delivery": [1, 0]}], storage=[0.4, 0.4])
    candidate, search = first_accepted(economy, tol=1e-9)
    assert candidate.p[1, 1] < 1e-9
    assert len(search.history) < 20


def test_a_wanted_good_is_free_once_its_complement_is_all_invested():
    farm = [{"name": "farm", "input": [1, 0], "output": [4, 4]}]
    economy = economy_of(agent("a", [[1, 1], [1, 1]], elasticity=0.2, bliss=100, activities=farm))
    candidate, _ = first_accepted(economy, tol=1e-9)
    assert candidate.plans[0].activities[0] == pytest.approx(1, rel=1e-9)
    assert candidate.p[0, 1] < 1e-30


def test_a_first_good_that_turns_out_free_is_named_with_the_good_to_put_first():
    economy = economy_of(someone("a", [[4, 1]], "min(g0, g1)"), someone("b", [[3, 2]], "min(g0 / 2, g1)"))
    search = Search(limits=Limits(restarts=0))
    list(candidates(economy, search))
    assert "try g1 as the first good" in search.remark
