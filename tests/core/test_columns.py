"""The stated equilibria of the cases, put into the budget and market equations that the columns describe."""

import json
from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest

import geicheck
from geicheck._core.candidate import Candidate, Plan
from geicheck._core.economy import Economy
from geicheck._parsing import exact_economy
from tests.core.economies import full, on_a_tree

CASES = Path(__file__).parents[1] / "cases"
WITHOUT_FIRMS = [path for path in sorted(CASES.glob("[mt]*/*.toml")) if "[[firms]]" not in path.read_text()]


@pytest.mark.parametrize("path", WITHOUT_FIRMS, ids=lambda path: path.stem)
def test_the_stated_equilibria_meet_every_budget_and_clear_every_market(path):
    economy = geicheck.load(path)
    [stated] = json.loads(path.with_suffix(".json").read_text())["equilibria"]
    tree, columns, p = economy.tree, economy.columns, np.array(stated["p"])
    q = np.array(stated["q_by_node"]) if "q_by_node" in stated else tree.on_nodes(np.array([stated["q"]]))
    cost = (p @ columns.takes[0].T + q @ columns.positions.T)[tree.inner]
    payoff = np.einsum("skl,sl->sk", columns.gives[0], p[1:]) + (economy.long_lived * q[1:]) @ columns.positions.T
    # The budgets are linear in the levels of the columns, node × (inner node, column).
    returns = np.zeros((len(p), *cost.shape))
    returns[tree.inner, np.arange(len(cost))] = -cost
    returns[np.arange(1, len(p)), tree.parent_rows] = payoff
    is_used = columns.gives[0].any(axis=(0, 2))
    returns = returns[:, :, is_used].reshape(len(p), -1)
    needed = ((np.array(stated["consumption"]) - economy.endowments) * p).sum(axis=2)
    needed[:, 0] -= economy.holdings @ q[0]
    levels = np.linalg.lstsq(returns, needed.T, rcond=1e-9)[0].T
    assert levels @ returns.T == pytest.approx(needed, abs=1e-8)
    if not is_used[columns.physical].any():
        excess = np.tensordot(economy.counts, economy.endowments - stated["consumption"], 1) + economy.dividends
        assert excess == pytest.approx(0, abs=1e-8)


def test_a_costly_contract_splits_its_limits_between_buying_and_selling():
    data = full()
    data["contracts"][0]["min_holding"] = -3
    data["agents"][0] |= {"min_holding": {"option": 1}, "max_holding": {"option": 2}}
    data["agents"][1] |= {"min_holding": {"option": -5}, "max_holding": {"option": "-1/2"}}
    columns = Economy.from_dict(data).columns
    # Bond, option bought, option sold, two goods stored, and an activity that only the second agent has.
    assert columns.lower[:, 0].tolist() == [[-3, 1, 0, 0, 0, 0], [-3, 0, 0.5, 0, 0, 0]]
    assert columns.upper[:, 0].tolist() == [[np.inf, 2, 0, np.inf, np.inf, 0], [np.inf, 0, 5, np.inf, np.inf, np.inf]]
    assert columns.positions.tolist() == [[1, 0], [0, 1], [0, -1], [0, 0], [0, 0], [0, 0]]
    assert columns.takes[1].tolist() == [[0, 0], [0, 0], [0.01, 0], [1, 0], [0, 1], [1, 0]]
    assert columns.gives[1, 0].tolist() == [[1, 0], [0, 1], [0, -1], [0.5, 0.25], [0, 1], [0, 1.2]]
    exact = exact_economy(Economy.from_dict(data)).columns
    assert exact.takes[1, 2, 0] == Fraction(1, 100)
    assert (exact.gives.astype(float) == columns.gives).all() and (exact.upper.astype(float) == columns.upper).all()


def test_nothing_is_stored_today_without_consumption_today():
    contracts = [{"name": "bond", "delivery": [1, 0]}]
    columns = Economy.from_dict(on_a_tree(consumption_today=False, contracts=contracts)).columns
    assert columns.upper[0, :, columns.stored].tolist() == [[0, 0], [np.inf] * 2, [np.inf] * 2]


def test_holdings_of_a_short_lived_contract_are_gone_after_today():
    contracts = [{"name": "bill", "delivery": [1, 0]}, {"name": "vine", "delivery": [0, 2], "life": "long"}]
    economy = Economy.from_dict(on_a_tree({"count": 3, "holdings": {"bill": 1, "vine": 2}}, contracts=contracts))
    assert economy.supply.tolist() == [[3, 6], [0, 6], [0, 6]]
    assert economy.dividends.T.tolist() == [[0, 3, 0, 3, 0, 0, 3], [0, 12, 12, 12, 12, 12, 12]]


@pytest.mark.parametrize("parents", [{}, {"parents": ["today", "today", "boom"], "probabilities": [0.5, 0.5, 1]}])
def test_plans_and_levels_are_two_views_of_the_same_choices(parents):
    data = full() | parents
    del data["agents"][1]["beliefs"]
    economy = Economy.from_dict(data)
    inner, goods = economy.tree.inner, np.ones((4, 2))
    levels = np.random.default_rng(0).random((2, len(inner), economy.columns.count))
    levels[0, :, 0], levels[0, :, -1] = -1, 0
    plans = [Plan.from_columns(economy, agent, goods, 7 * goods, levels[agent]) for agent in (0, 1)]
    candidate = Candidate.from_nodes(economy, goods, goods, plans=plans).frozen()
    assert (economy.columns.levels(candidate.plans) == levels).all()
    assert (candidate.plans[1].portfolio_by_node[inner] == levels[1] @ economy.columns.positions).all()
    assert (plans[0].retention[-1] == 7).all() and plans[0].short[0] == 1
    assert (candidate.q_by_node == economy.tree.has_children[:, None]).all()
    written = candidate.to_dict()
    assert (
        ("q_by_node" in written)
        == ("nodes" in written)
        == ("portfolio_by_node" in written["agents"][0])
        == bool(parents)
    )
