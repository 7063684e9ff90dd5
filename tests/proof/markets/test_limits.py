"""Holdings and limits on positions, on economies that can be solved on paper, and their near misses."""

from fractions import Fraction

import pytest

from geicheck import prove
from geicheck._proof.markets.assets import Asset
from tests.proof.economies import agent, contract, economy, enclosure_of, holds, point, refusal_at


def lending(**limits):
    """Without limits, A lends B one bond at q = 1."""
    return economy(agent([3, 1]), agent([1, 3]), states=1, contracts=[contract("bond", [1], **limits)])


def loan(size, q):
    plans = [[3 - q * size], [1 + size]], [[1 + q * size], [3 - size]]
    return point([[1], [1]], *plans, q=[q], portfolios=[[size], [-size]])


@pytest.mark.parametrize(("limit", "q"), [({"min_holding": -0.5}, 1.5), ({"max_holding": 0.5}, 0.5)])
def test_the_side_that_is_not_at_its_limit_sets_the_price(limit, q):
    enclosure = enclosure_of(lending(**limit), loan(0.5, q))
    assert holds(enclosure["q"][0], q) and holds(enclosure["sigma"][0], q)
    assert holds(enclosure["interest_rate"], 1 / Fraction(q) - 1)
    assert [Fraction(end) for plan in enclosure["agents"] for end in plan["portfolio"][0]] == [0.5, 0.5, -0.5, -0.5]


@pytest.mark.parametrize(
    ("limit", "side"), [({"min_holding": -0.999999999999}, "below"), ({"max_holding": 0.999999999999}, "above")]
)
def test_a_position_beyond_its_limit_is_refused(limit, side):
    both = {Asset(holder, 0, "portfolio", 0, {}): 1.0 - 2 * holder for holder in range(2)}
    assert f"at or {side} its limit" in refusal_at(lending(**limit), loan(1, 1), levels=both)


@pytest.mark.parametrize(
    ("limit", "move"), [({"min_holding": -1.000000000001}, "raise B's"), ({"max_holding": 1.000000000001}, "lower A's")]
)
def test_a_limit_that_does_not_bind_cannot_hold_a_position(limit, move):
    assert f"may pay to {move} position in bond from its limit" in refusal_at(lending(**limit), loan(1, 1))


@pytest.mark.parametrize(("wanted", "chosen"), [(1, 1), (1.5, 1.5), (1.51, 1.5), (0.49, 0.5)])
def test_limits_on_both_sides_leave_a_range_of_prices(wanted, chosen):
    proof = prove(lending(min_holding=-0.5, max_holding=0.5), loan(0.5, wanted), digits=30)
    low, high = map(Fraction, proof.enclosure["q"][0])
    assert 0.5 < low <= high < 1.5 and float(low) == pytest.approx(chosen, abs=1e-12)
    assert "Every position in bond is at a limit" in proof.to_dict()["choices"][0]
    assert proof.enclosure["sigma"] is None


def test_a_ban_on_short_sales_leaves_any_price_above_the_highest_bid():
    proof = prove(lending(min_holding=0), loan(0, 7))
    assert proof.enclosure["q"][0] == [7, 7]
    assert "anything above about 3" in proof.to_dict()["choices"][0]


def test_limits_that_miss_the_supply_by_a_hair_do_not_both_bind():
    assert "do not add up" in refusal_at(lending(min_holding=-0.5, max_holding=0.500000000001), loan(0.5, 1))


def test_somebody_holds_the_supply_of_a_redundant_contract():
    contracts = [contract("bond", [1]), contract("stock", [2])]
    agents = agent([3, 1]) | {"holdings": {"bond": 1}}, agent([1, 0]) | {"holdings": {"stock": 1}}
    candidate = point([[1], [1]], [[2.5], [2.5]], [[1.5], [1.5]], q=[1, 2], portfolios=[[1.5, 0], [-0.5, 1]])
    enclosure = enclosure_of(economy(*agents, states=1, contracts=contracts), candidate)
    assert holds(enclosure["q"][1], 2) and holds(enclosure["agents"][0]["consumption"][1][0], "5/2")
    for index in range(2):
        assert sum(float(plan["portfolio"][index][0]) for plan in enclosure["agents"]) == pytest.approx(1)


def test_a_swap_that_costs_nothing_is_near_a_candidate_that_says_so():
    subject = economy(agent([1]), states=2, contracts=[contract("swap", [1, -1])])
    assert holds(enclosure_of(subject, point([[1]] * 3, [[1]] * 3, q=[1e-12], portfolios=[[0]]))["q"][0], 0)


@pytest.mark.parametrize("limits", [{}, {"max_holding": 5}])
def test_a_long_lived_bond_that_has_matured_is_worth_nothing(limits):
    """It pays only at date 1, so A lends B one bond at q = 1, and after that nobody can save."""
    bond = contract("bond", [1, 0, 0], life="long", **limits)
    subject = economy(
        agent([3, 1, 1, 1]), agent([1, 3, 2, 1]), states=3, parents=["today", "s1", "s2"], contracts=[bond]
    )
    plans = [
        {"consumption": [[2], [2], [later], [1]], "portfolio_by_node": [[held]] * 3 + [[0]]}
        for later, held in [(1, 1), (2, -1)]
    ]
    q = enclosure_of(subject, {"p": [[1]] * 4, "q_by_node": [[1], [1e-14], [0], [0]], "agents": plans})["q_by_node"]
    assert holds(q[0][0], 1) and holds(q[1][0], 0) and holds(q[2][0], 0)
