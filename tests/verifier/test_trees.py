"""Event trees: an error at a deep or unlikely node counts as much as one today."""

import numpy as np
import pytest

from geicheck._core.economy import Economy
from geicheck._verifier import find_arbitrage, judge, payoff_rank, pseudo_equilibrium, state_price_ranges, state_prices
from tests.verifier.builders import broken, candidate, column, economy, formula
from tests.verifier.test_rank_drop import PSEUDO, SCHMEDDERS, same_allocation

# s2 is all but impossible, and its children come before those of s1.
TREE = {"parents": ["today", "today", "s2", "s2", "s1"], "probabilities": [1 - 1e-12, 1e-12, 0.5, 0.5, 1]}
STOCK = {"delivery": [1], "life": "long"}
LUCAS = economy([{"endowment": [1]}], states=5, contracts=[[1], STOCK], **TREE)
PRICES = np.array([[1, 2], [1, 1], [1, 1], [0, 0], [0, 0], [0, 0]], float)
ONES = np.ones((6, 1))


def test_a_long_lived_contract_is_worth_its_deliveries_and_its_resale():
    sigma = state_prices(LUCAS, ONES, PRICES)
    assert sigma == pytest.approx([1, 1e-12, 5e-13, 5e-13, 1], rel=1e-9, abs=0)
    assert not broken(LUCAS, candidate(LUCAS, q=PRICES, sigma=sigma))
    assert broken(LUCAS, candidate(LUCAS, q=PRICES, sigma=sigma * [1, 1, 1.01, 1, 1])) == {"pricing"}
    assert find_arbitrage(LUCAS, ONES, PRICES) is None
    assert state_price_ranges(LUCAS, ONES, PRICES)[2] == pytest.approx([0, 1])


def test_a_wrong_price_at_an_unlikely_node_is_an_error_and_an_arbitrage():
    q = PRICES + np.outer(np.arange(6) == 2, [0, 0.01])
    judgement = judge(LUCAS, candidate(LUCAS, q=q), 1e-6)
    assert judgement.errors["optimality"] == pytest.approx(0.01 / 1.01)
    assert "c1 in state s2" in judgement.worst["optimality"]
    assert state_prices(LUCAS, ONES, q) is None


def test_an_arbitrage_at_an_inner_node_names_it():
    world = economy([{"endowment": [1]}], states=5, contracts=[[1], [1]], **TREE)
    found = find_arbitrage(world, ONES, 1 + np.outer(np.arange(6) == 2, [0, 0.01]))
    assert found.node == 2
    assert found.portfolio[0] > 0 > found.portfolio[1]
    assert found.income[[0, 1, 5]].tolist() == [0, 0, 0]


def test_contracts_must_clear_at_every_inner_node():
    portfolio = np.outer(np.arange(6) == 2, [1, -1])
    assert broken(LUCAS, candidate(LUCAS, q=PRICES, plans=[{"portfolio": portfolio}])) == {"contracts"}


@pytest.mark.parametrize(("discount", "accepted"), [(0.9, True), (1, True), (1.001, False)])
def test_multipliers_are_fitted_through_a_chain_of_nodes_without_spending(discount, accepted):
    # B consumes only today, which is right if it is no more patient than the bond's price of 1 says.
    linear = {"endowment": column(1, 0, 0, 0), "discount": discount, **formula("g0")}
    world = economy([{"endowment": [1]}, linear], states=3, contracts=[[1]], parents=["today", "s1", "s2"])
    assert judge(world, candidate(world, q=[1]), 1e-9).accepted == accepted


def test_an_agent_may_want_nothing_in_a_whole_subtree():
    agents = [{"endowment": [1]}, {"endowment": [1], "beliefs": [1, 0, 0.5, 0.5, 1]}]
    world = economy(agents, states=5, contracts=[column(0, 0, 1, 1, 1)], **TREE)
    assert not broken(world, candidate(world, q=column(0, 1, 1, 0, 0, 0)))


@pytest.mark.parametrize(("loan", "accepted"), [(50, True), (49, False)])
def test_a_tiny_gift_at_an_unlikely_node_justifies_no_loan(loan, accepted):
    # As in the test of present values, one date later: B has nothing in s2, and the bond there is all but free.
    tree = {"parents": ["today", "today", "s2"], "probabilities": [1 - 1e-12, 1e-12, 1]}
    lender = {"endowment": [1], "utility": {"shares": [1], "risk_aversion": 30}}
    world = economy([lender, {"endowment": column(1, 1, 0, 100)}], states=3, contracts=[column(0, 0, 1)], **tree)
    q = (1 + loan) ** -30.0
    plans = [
        {"consumption": column(1, 1, 1, 1 + loan), "portfolio": column(0, 0, loan, 0)},
        {"consumption": column(1, 1, q * (100 - loan), 100 - loan), "portfolio": column(0, 0, -loan, 0)},
    ]
    assert judge(world, candidate(world, q=column(0, 0, q, 0), plans=plans), 1e-6).accepted == accepted


def one_date_later(answer):
    """Schmedders' economy and `answer`, after a first date at which the contracts deliver nothing."""
    data = SCHMEDDERS.to_dict() | {"parents": ["today", "start", "start", "start"], "probabilities": [1, *["1/3"] * 3]}
    data["states"] = ["start", *SCHMEDDERS.states]
    for written, contract in zip(data["contracts"], SCHMEDDERS.contracts, strict=True):
        written["delivery"] = [[0, 0], *contract.delivery.tolist()]
    for written, agent in zip(data["agents"], SCHMEDDERS.agents, strict=True):
        written["endowment"] = [(3 * agent.utility.shares[0]).tolist(), *agent.endowment.tolist()]
    world, at_start = Economy.from_dict(data), np.arange(5)[:, None] == 1
    plans = [
        {"consumption": [agent.endowment[0], *plan.consumption], "portfolio": at_start * plan.portfolio}
        for agent, plan in zip(world.agents, answer.plans, strict=True)
    ]
    return world, candidate(world, [[1, 1], *answer.p], at_start * answer.q, plans=plans)


def test_a_rank_drop_at_an_inner_node_is_treated_as_one_today():
    world, answer = one_date_later(PSEUDO)
    assert broken(world, answer) == {"budget"}
    drop, ranks = pseudo_equilibrium(world, answer, 1e-9), payoff_rank(world, answer.p, answer.q_by_node)
    assert (drop.node, drop.rank, drop.generic_rank) == (ranks.node, ranks.rank, ranks.generic_rank) == (1, 1, 2)
    assert drop.undeliverable[0] == pytest.approx([0, 0.5, 0, -0.5])
    assert broken(*one_date_later(same_allocation(1e-7)), 1e-6) == {"contracts"}
