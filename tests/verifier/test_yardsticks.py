"""No number that a claim or an economy is free to choose can enlarge a yardstick and so hide a violation."""

from pathlib import Path

import numpy as np
import pytest

import geicheck
from geicheck._verifier import boundary_case, judge, pseudo_equilibrium
from tests.verifier.builders import broken, candidate, column, economy, formula, mapped

CASES = Path(__file__).parents[1] / "cases" / "verdicts"
METHODS = ("walrasian", "mcp")
SUBSTITUTES = {"shares": [0.5, 0.5], "elasticity": 2}


def test_a_huge_price_on_an_absent_good_does_not_switch_off_budgets():
    audit = geicheck.verify(CASES / "absent-good.toml", CASES / "absent-good-claim.json")
    assert audit.verdict != "equilibrium"
    assert audit.errors["budget"] > 0.9
    for method in METHODS:
        assert geicheck.solve(CASES / "absent-good.toml", method).q == pytest.approx([0.6])


def test_a_poor_agent_may_not_spend_five_times_its_wealth():
    audit = geicheck.verify(CASES / "poor-agent.toml", CASES / "poor-agent-claim.json")
    assert audit.verdict != "equilibrium"
    assert audit.errors["budget"] == pytest.approx(0.8)
    for method in METHODS:
        assert geicheck.solve(CASES / "poor-agent.toml", method).agents[1].consumption == pytest.approx(1e-7, abs=1e-16)


def test_an_agent_that_is_poor_in_one_state_is_held_to_its_means_there():
    world = economy([{"endowment": [1]}, {"endowment": column(1, 1e-15), "utility": {"shares": [1], "bliss": 5}}], 1, 1)
    assert not broken(world, candidate(world))
    assert broken(world, candidate(world, plans=[{}, {"consumption": column(1, 5e-15)}]), 1e-6) == {"budget"}


@pytest.mark.parametrize("sign", [1, -1], ids=["burns money", "prints money"])
def test_a_trace_of_an_absent_good_at_a_huge_price_moves_no_money(sign):
    poor = 1e-12
    world = economy([{"endowment": [size, 0], "utility": {"shares": [1, 0]}} for size in (1, poor)], goods=2)
    assert not broken(world, candidate(world, p=[1, 1e30]))
    plan = {"consumption": [poor * (1 - sign / 2), sign * poor / 2e30]}
    assert broken(world, candidate(world, p=[1, 1e30], plans=[{}, plan]), 1e-6) == (
        {"optimality", "goods"} if sign > 0 else {"signs"}
    )


def test_no_activity_runs_on_a_trace_of_an_absent_good():
    farm = {"name": "farm", "input": [0.5, 1e-20], "output": [1, 0]}
    world = economy([{"endowment": [1, 0], "utility": {"shares": [1, 0]}, "activities": [farm]}], goods=2, states=1)
    assert not broken(world, candidate(world, p=[[1, 1e20], [1, 1]]))
    plan = {"activities": 0.5, "consumption": [[0.75, 0], [1.5, 0]]}
    assert broken(world, candidate(world, p=[1, 0], plans=[plan]), 1e-6) == {"goods"}


@pytest.mark.parametrize(("output", "faults"), [(1, set()), (1 - 1e-10, {"optimality"})])
def test_a_tiny_loss_on_production_counts_against_the_producers_own_wealth(output, faults):
    poor, plant = 1e-9, [{"name": "plant", "input": [1], "output": [output]}]
    world = economy([{"endowment": column(3, 1)}, {"endowment": [poor], "activities": plant}], 1, 1, [[1]])
    left = poor - (1 - output) / 2
    plans = [
        {"consumption": 2, "portfolio": [1]},
        {"consumption": left, "activities": 1, "portfolio": [poor - left - 1]},
    ]
    assert broken(world, candidate(world, q=[1], plans=plans), 1e-6) == faults
    plans[1]["consumption"] = 1.01 * poor
    assert "budget" in broken(world, candidate(world, q=[1], plans=plans), 1e-6)


def test_an_input_in_surplus_is_judged_at_a_price_of_zero():
    # The harvest is worth 2⁻⁶⁰ today, and yet doubling it would be free.
    farm = [{"name": "farm", "input": [0, 1], "output": [1, 0]}]
    utility = {"shares": [1, 0], "risk_aversion": 60}
    world = economy([{"endowment": [[1, 2], [2, 0]], "utility": utility, "activities": farm}], goods=2, states=1)
    plan = {"consumption": [[1, 0], [2, 0]]}
    assert broken(world, candidate(world, p=[[1, 2.0**-60], [1, 0]], plans=[plan]), 1e-6) == {"optimality"}
    plan = {"consumption": [[1, 0], [4, 0]], "activities": 2}
    assert not broken(world, candidate(world, p=[[1, 4.0**-60], [1, 0]], plans=[plan]))


def test_arrows_boundary_case_has_no_equilibrium_and_says_why():
    checked = geicheck.check(CASES / "no-equilibrium.toml", max_restarts=1)
    assert checked.verdict != "agree"
    for result in checked.results.values():
        assert result.status == "failed"
        assert "the price of y today falls to zero" in result.message
        assert "agent b would take any amount of y" in result.message
    assert geicheck.verify(CASES / "no-equilibrium.toml", CASES / "no-equilibrium-claim.toml").verdict != "equilibrium"


@pytest.mark.parametrize("spare", [1, 0], ids=["y is left over", "every residual vanishes"])
@pytest.mark.parametrize("price", [0, 1e-131, 1e-14, 1e-4])
def test_no_point_on_the_way_to_the_boundary_is_accepted(spare, price):
    agents = [{"endowment": [1, spare], "utility": {"shares": [1, 0]}}, {"endowment": [0, 1], "utility": SUBSTITUTES}]
    world = economy(agents, goods=2)
    plans = [{"consumption": [1 + spare * price, 0]}, {"consumption": np.array([price**2, 1]) / (1 + price)}]
    assert not judge(world, candidate(world, p=[1, price], plans=plans), 1e-2).accepted
    assert boundary_case(world)


@pytest.mark.parametrize("method", METHODS)
def test_a_trace_of_the_numeraire_restores_the_equilibrium(method):
    agents = [{"endowment": [1, 0], "utility": {"shares": [1, 0]}}, {"endowment": [1e-8, 1], "utility": SUBSTITUTES}]
    result = geicheck.solve(economy(agents, goods=2), method)
    assert result.status == "equilibrium"
    assert result.p[0, 1] == pytest.approx(1e-4, rel=1e-4)


@pytest.mark.parametrize("elasticity", [0.5, 1])
def test_a_good_may_be_free_if_nobody_can_afford_its_complement(elasticity):
    keen = {"endowment": [0, 1], "utility": {"shares": [0.5, 0.5], "elasticity": elasticity}}
    world = economy([{"endowment": [1, 1], "utility": {"shares": [1, 0]}}, keen], goods=2)
    assert not boundary_case(world)
    for price in (0, 1e-14):
        assert not broken(world, candidate(world, p=[1, price], plans=[{"consumption": [1, 0]}, {}]))
    richer = economy([{"endowment": [1, 1], "utility": {"shares": [1, 0]}}, keen | {"endowment": [1e-30, 1]}], goods=2)
    assert broken(richer, candidate(richer, p=[1, 0], plans=[{"consumption": [1, 0]}, {}]), 1e-2) == {"optimality"}


def test_a_loose_tolerance_makes_no_rank_drop():
    result = geicheck.solve("bde")
    for tol in (1e-3, 1e-2, 1e-1):
        assert pseudo_equilibrium(result.economy, result._candidate, tol) is None
    # A point that is as far from the equilibrium as the tolerance allows, and whose budgets fail.
    noise = np.random.default_rng(0)
    for _ in range(5):
        near = mapped(result.economy, result._candidate, lambda x: x * (1 + 2e-3 * noise.uniform(-1, 1, x.shape)))
        assert not judge(result.economy, near, 1e-3).accepted
        assert pseudo_equilibrium(result.economy, near, 1e-2) is None


def test_infeasibility_leads_the_message():
    world = economy([{"endowment": [3, 1]}, {"endowment": [1, 3]}], goods=2)
    judgement = judge(world, candidate(world, plans=[{"consumption": [2.2, 2]}, {"consumption": 2}]), 1e-6)
    assert judgement.errors["optimality"] > judgement.errors["budget"]
    assert "agent A overspends by 0.2 today" in judgement.message


def test_a_good_that_nothing_supplies_may_not_be_short_at_all():
    world = economy([{"endowment": [1, 0], "utility": {"shares": [1, 0]}}], goods=2)
    assert "goods" in broken(world, candidate(world, plans=[{"consumption": [1, 1e-13]}]))


def test_a_price_is_not_read_as_zero_if_it_is_most_of_a_poor_agents_wealth():
    world = economy([{"endowment": each, "utility": {"shares": [1, 0]}} for each in ([1, 0], [1e-12, 1])], goods=2)
    for price, faults in [(0, set()), (1e-22, set()), (1e-10, {"budget"})]:
        assert broken(world, candidate(world, p=[1, price], plans=[{}, {"consumption": [1e-12, 0]}])) == faults


@pytest.mark.parametrize("spare", [0, 1], ids=["absent", "in surplus"])
def test_a_contract_that_pays_a_vast_amount_of_a_cheap_good_has_no_arbitrary_price(spare):
    agent = {"endowment": [1, spare], "utility": {"shares": [1, 0]}}
    world, plans = economy([agent], goods=2, states=1, contracts=[[0, 1e13]]), [{"consumption": [1, 0]}]
    assert broken(world, candidate(world, p=[1, 0], q=[0], plans=plans)) == set()
    assert "optimality" in broken(world, candidate(world, p=[1, 1e-13], q=[1.5], plans=plans))
    assert spare or not broken(world, candidate(world, p=[1, 1e-13], q=[1], plans=plans))


def test_production_on_credit_hides_no_overspending():
    plant = [{"name": "plant", "input": [1], "output": [1]}]
    world = economy([{"endowment": [1], "count": 1e25}, {"endowment": [1], "activities": plant}], 1, 1, [[1]])
    plan = {"consumption": 1 + 5e-5, "activities": 2.0**33, "portfolio": -(2.0**33)}
    assert "budget" in broken(world, candidate(world, q=[1], plans=[{}, plan]))


def test_money_lent_on_a_vast_scale_makes_no_other_good_small():
    lender = {"endowment": [1, 1], "utility": {"formula": ["g0", "g0 + log(g1)"], "may_be_negative": ["g0"]}}
    borrower = {"endowment": [1, 0], **formula("g0", may_be_negative=["g0"])}
    world, loan = economy([lender, borrower], goods=2, states=1, contracts=[[1, 0]]), 2.0**23
    plans = [
        {"portfolio": sign * loan, "consumption": [[1 - sign * loan, own], [1 + sign * loan, own]]}
        for sign, own in ((1, 1), (-1, 0))
    ]
    assert not broken(world, candidate(world, [[1, 0], [1, 1]], [1], plans=plans), 1e-6)
    assert broken(world, candidate(world, [[1, 0], [1, 1.001]], [1], plans=plans), 1e-4) == {"optimality"}


def test_legs_in_absent_goods_hide_no_mispricing():
    world = economy([{"endowment": [1, 0, 0], "utility": {"shares": [1, 0, 0]}}], 3, 1, [[1, 1, -1]])
    for price, q, accepted in [(2.0**20, 1, True), (2.0**20, 1.001, False), (2.0**60, 0, False)]:
        assert judge(world, candidate(world, [[1, 1, 1], [1, price, price]], [q]), 1e-6).accepted == accepted


@pytest.mark.parametrize(
    "utility", [{"formula": "sqrt(g0) + sqrt(g1)"}, {"formula": "g0 + g1"}, {"shares": [0, 1]}], ids=str
)
def test_the_boundary_case_is_found_for_any_utility(utility):
    agents = [{"endowment": [1, 1], **formula("g0")}, {"endowment": [0, 1], "utility": utility}]
    assert "agent B would take any amount of g1" in boundary_case(economy(agents, goods=2))
    # If B owns all of g1, a price exists at which it keeps it, unless it always buys some g0.
    alone = economy([agents[0] | {"endowment": [1, 0]}, agents[1]], goods=2)
    assert bool(boundary_case(alone)) == ("sqrt" in str(utility))
    assert judge(alone, candidate(alone, p=[1, 1e-14]), 1e-6).accepted != ("sqrt" in str(utility))


def test_the_turnover_of_an_agent_who_owns_nothing_pays_for_no_consumption():
    penniless = {"endowment": [0], "storage": [1], **formula("g0", may_be_negative=["g0"])}
    world = economy([{"endowment": [1], "count": 1e12}, penniless], 1, 1, [[1]])
    for eaten, overspends in [(0, False), (1e-4, True)]:
        plan = {"consumption": column(eaten, -eaten), "retention": column(1e3, 0), "portfolio": -1e3}
        assert ("budget" in broken(world, candidate(world, q=[1], plans=[{}, plan]), 1e-6)) == overspends
