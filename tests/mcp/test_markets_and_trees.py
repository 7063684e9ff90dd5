"""Holdings, limits, firms and event trees, and the stated equilibria of all case files."""

import json

import numpy as np
import pytest

from geicheck import Economy, _planted, load
from tests.mcp.solving import CASES, solve

FILES = sorted(path for folder in ("utility", "markets", "trees") for path in (CASES / folder).glob("*.toml"))


def changed(name, contract, **keys):
    data = load(CASES / f"{name}.toml").to_dict()
    data["contracts"][contract] |= keys
    return data


@pytest.mark.parametrize("path", FILES, ids=lambda path: path.stem)
def test_the_first_attempt_ends_at_a_stated_equilibrium(path):
    candidate, _ = solve(load(path))
    stated = json.loads(path.with_suffix(".json").read_text())
    stated = stated["equilibria"] if isinstance(stated, dict) else stated
    gaps = [np.append(candidate.p - each["p"], candidate.q - each["q"]) for each in stated]
    gap, nearest = min(zip((np.abs(gap).max() for gap in gaps), range(len(stated)), strict=True))
    assert gap < 1e-9
    if "q_by_node" in stated[nearest]:
        np.testing.assert_allclose(candidate.q_by_node, stated[nearest]["q_by_node"], atol=1e-9)


@pytest.mark.parametrize("limits", [{"min_holding": 0}, {"min_holding": 0, "max_holding": 0}])
def test_limits_that_leave_no_room_to_trade(limits):
    candidate, search = solve(Economy.from_dict(changed("markets/borrowing-limit", 0, **limits)))
    assert not any(plan.portfolio.any() for plan in candidate.plans)
    assert search.newton_steps < 20


def test_a_limit_that_is_far_away_costs_no_digits():
    far, none = changed("markets/borrowing-limit", 0, min_holding=-1e12), changed("markets/borrowing-limit", 0)
    del none["contracts"][0]["min_holding"]
    assert solve(Economy.from_dict(far))[0].q == pytest.approx(solve(Economy.from_dict(none))[0].q, rel=1e-12)


def test_a_position_ends_exactly_on_its_limit():
    assert solve(load(CASES / "markets/borrowing-limit.toml"))[0].plans[0].portfolio[0] == -0.3


def test_limited_contracts_near_a_rank_drop_do_not_run_off():
    assert solve(_planted.plant("tree-mixed", 13)[0])[1].restarts == 0


def test_a_long_bond_that_pays_as_a_short_one_does_is_priced_as_rolled_over():
    data = changed("trees/lucas", 1, delivery=[1, 1])
    data |= {"transition": [[0.5, 0.5], [0.5, 0.5]]}
    for agent in data["agents"]:
        agent["endowment"] = [1, 1]
    data["agents"][1] |= {"discount": 0.8}
    q = solve(Economy.from_dict(data))[0].q_by_node
    assert q[0, 1] == pytest.approx(q[0, 0] * (1 + q[1, 1]))


@pytest.mark.parametrize(("aversion", "elasticity"), [(8, 1.5), (1, 0.5), (4, 1), (0.5, 0.7)])
def test_recursive_utility(aversion, elasticity):
    data = changed("trees/uneven", 0)
    data["agents"][0]["utility"] |= {"risk_aversion": aversion, "intertemporal_elasticity": elasticity}
    assert solve(Economy.from_dict(data))[1].newton_steps < 12
