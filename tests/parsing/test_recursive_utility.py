"""Epstein–Zin utility on a tree, against its definition."""

import numpy as np
import pytest

from geicheck._core.economy import Economy
from tests.core.economies import on_a_tree, problems
from tests.parsing.trees import utility_of

EVEN = {"states": ["u", "uu", "d", "du", "dd"], "parents": ["today", "u", "today", "d", "d"]}
SHARES, DISCOUNT = np.array([0.3, 0.7]), 0.9


def data(psi, gamma, **top):
    utility = {"shares": SHARES, "intertemporal_elasticity": psi, "risk_aversion": gamma}
    return on_a_tree({"discount": DISCOUNT}, utility, **top)


def defined(economy, consumed, psi, gamma, node=0):
    """log V."""
    r, order, children = 1 - 1 / psi, 1 - gamma, np.flatnonzero(economy.parents == node)
    level = SHARES @ np.log(consumed[node])
    if not children.size:
        return level
    later = np.array([defined(economy, consumed, psi, gamma, child) for child in children])
    beliefs, base = economy.probabilities[children - 1], later[0]
    equivalent = base + np.log(beliefs @ np.exp(order * (later - base))) / order if order else beliefs @ later
    if not (node or economy.consumption_today):
        return equivalent
    return np.logaddexp(r * level, np.log(DISCOUNT) + r * equivalent) / r


@pytest.mark.parametrize("top", [EVEN, {}, {"consumption_today": False}], ids=["even", "uneven", "no today"])
@pytest.mark.parametrize(("psi", "gamma"), [(1.5, 10), (0.5, 1), (2, 0), (0.25, 0.5), (0.5, 2), (1, 4)])
def test_the_recursion_ranks_plans_as_the_definition_does(psi, gamma, top):
    if psi == 1 and top != EVEN:
        [problem] = problems(data(psi, gamma, **top, contracts=[{"name": "bond", "delivery": [1, 0]}]))
        assert "unless all paths end at the same date. The path to 'm' ends early" in problem
        return
    economy = Economy.from_dict(data(psi, gamma, **top, contracts=[{"name": "bond", "delivery": [1, 0]}]))
    [agent] = economy.agents
    assert agent.utility.recursive == (psi * gamma != 1) == ("recursive utility" in economy._features)
    first, second = np.random.default_rng(0).uniform(0.5, 2, (2, len(economy.nodes), 2, 40))
    ours, halfway, other = (
        utility_of(agent, plan, parents=economy.parents) for plan in (first, (first + second) / 2, second)
    )
    assert (ours.argsort() == defined(economy, first, psi + 1e-6 * (psi == 1), gamma).argsort()).all()
    assert (halfway >= (ours + other) / 2).all()


def test_a_node_that_is_thought_impossible_has_no_tree_and_a_good_without_a_share_is_left_out():
    shares = [[0.3, 0.7]] * 3 + [[1, 0]] + [[0.3, 0.7]] * 2
    economy = data(1.5, 10, **EVEN)
    economy["agents"][0] |= {"beliefs": [0, 1, 1, 0.5, 0.5]}
    economy["agents"][0]["utility"]["shares"] = shares
    economy["agents"].append({"name": "Bob", "endowment": [1, 1], "utility": {"shares": [0.5, 0.5]}})
    utility = Economy.from_dict(economy).agents[0].utility
    assert utility.may_increase_in.consumed.T.tolist() == [[1, 0, 0, 1, 1, 1], [1, 0, 0, 0, 1, 1]]
    assert [1, 2] in utility.nodes_by_felicity.values()


def test_a_lifetime_utility_is_for_two_periods():
    economy = on_a_tree({"utility": {"lifetime": "today(grain) + E(grain)"}})
    [problem] = problems(economy)
    assert "lifetime: is for two periods, but the economy has 3" in problem
    assert Economy.from_dict(economy | {"parents": ["today"] * 6}).agents[0].utility.lifetime
