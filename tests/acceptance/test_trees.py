"""What theory says about event trees."""

import numpy as np
import pytest

import geicheck

STATES = ["u", "d", "uu", "ud", "du", "dd"]
PARENTS = ["today", "today", "u", "u", "d", "d"]
PROBABILITIES = np.array([0.4, 0.6, 0.5, 0.5, 0.3, 0.7])
DISCOUNT = 0.9
ENDOWMENTS = {"A": [2, 1, 3, 0.5, 2, 1, 4], "B": [1, 2.5, 1, 3, 1, 2, 0.5]}
RISK_AVERSIONS = {"A": 2, "B": 4}
BOND = {"name": "bond", "delivery": [1]}
STOCK = {"name": "stock", "delivery": [1.5, 0.5, 2, 1, 1, 0.4], "life": "long"}


def economy(contracts, discount=DISCOUNT, **time):
    agents = [
        {
            "name": name,
            "endowment": np.c_[endowment],
            "discount": discount,
            "utility": {"shares": [1], "risk_aversion": RISK_AVERSIONS[name]},
        }
        for name, endowment in ENDOWMENTS.items()
    ]
    time = time or {"parents": PARENTS, "probabilities": PROBABILITIES}
    return geicheck.Economy.from_dict(
        {"goods": ["c"], "states": STATES, "contracts": contracts, "agents": agents} | time
    )


def both_results(economy):
    checked = geicheck.check(economy)
    assert checked.verdict == "agree", checked.message
    return checked.results.values()


def test_a_dynamically_complete_tree_gives_the_arrow_debreu_allocation():
    # The same nodes as the states of two periods, with their weights in the tree, and a security for each.
    weights = DISCOUNT * PROBABILITIES * np.r_[1, 1, np.repeat(DISCOUNT * PROBABILITIES[:2], 2)]
    securities = [{"name": state, "delivery": np.c_[row]} for state, row in zip(STATES, np.eye(6), strict=True)]
    arrow_debreu = geicheck.solve(economy(securities, weights.sum(), probabilities=weights / weights.sum()))
    for result in both_results(economy([BOND, STOCK])):
        np.testing.assert_allclose(result.sigma, arrow_debreu.q, rtol=1e-7)
        for plan, wanted in zip(result.agents, arrow_debreu.agents, strict=True):
            np.testing.assert_allclose(plan.consumption, wanted.consumption, rtol=1e-7)


def test_a_long_bond_is_priced_as_short_ones_that_are_rolled_over():
    arrows = [{"name": name, "delivery": np.c_[row * 3]} for name, row in (("up", [1, 0]), ("down", [0, 1]))]
    zero_coupon = {"name": "zero", "delivery": np.c_[[0, 0, 1, 1, 1, 1]], "life": "long"}
    for result in both_results(economy([*arrows, BOND, zero_coupon])):
        up, down, short, long = result.q_by_node.T
        np.testing.assert_allclose(long[1:3], short[1:3], rtol=1e-8)
        assert long[0] == pytest.approx(up[0] * short[1] + down[0] * short[2], rel=1e-8)


def test_without_risk_a_long_bond_costs_the_product_of_the_short_ones():
    data = {
        "goods": ["c"],
        "states": ["1", "2", "3"],
        "parents": ["today", "1", "2"],
        "contracts": [BOND, {"name": "zero", "delivery": [[0], [0], [1]], "life": "long"}],
        "agents": [
            {"name": name, "endowment": np.c_[endowment[:4]], "discount": DISCOUNT, "utility": {"shares": [1]}}
            for name, endowment in ENDOWMENTS.items()
        ],
    }
    for result in both_results(geicheck.Economy.from_dict(data)):
        assert result.q[1] == pytest.approx(result.q_by_node[:3, 0].prod(), rel=1e-8)
        assert "redundant" in result.to_dict()["message"]


@pytest.mark.parametrize("name", ["bde", "retention-revised"])
def test_two_periods_written_with_parents_give_the_same_results(name):
    plain = geicheck.solve(name)
    data = plain.economy.to_dict() | {"parents": ["today"] * len(plain.economy.states)}
    for result in both_results(geicheck.Economy.from_dict(data)):
        np.testing.assert_allclose(result.p, plain.p, rtol=0, atol=1e-9)
        np.testing.assert_allclose(result.to_dict()["q_by_node"], plain.q_by_node, rtol=0, atol=1e-9)
        for plan, wanted in zip(result.agents, plain.agents, strict=True):
            np.testing.assert_allclose(plan.consumption, wanted.consumption, rtol=0, atol=1e-7)
