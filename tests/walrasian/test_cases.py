"""Economies with known equilibria, by this method alone: any utility, markets, firms and trees."""

import json
from pathlib import Path

import numpy as np
import pytest

import geicheck
from geicheck._core.candidate import Candidate
from geicheck._parsing.formulas.shares import with_formulas
from geicheck._walrasian import sparse_model
from tests.walrasian.builders import BOND, economy_of, everything_on_a_tree, first_accepted, someone

CASES = Path(__file__).parents[1] / "cases"
ARROW = [{"name": f"arrow{state}", "delivery": np.eye(2)[:, [state]]} for state in range(2)]
TWO_BY_TWO = {"states": list("abcdef"), "parents": ["today", "today", "a", "a", "b", "b"]}


@pytest.mark.parametrize(
    "name",
    [
        *("utility/ambiguity", "utility/cara", "utility/cvar", "utility/free-good", "utility/near-linear"),
        *("markets/future", "markets/no-consumption-today", "markets/scarf-production", "markets/shoven-whalley"),
        *("trees/speculation", "trees/storage-and-limit", "trees/uneven"),
    ],
)
def test_a_case_has_its_stated_prices_from_the_first_start(name):
    candidate, _ = first_accepted(geicheck.load(CASES / f"{name}.toml"), tol=1e-9)
    (stated,) = json.loads((CASES / f"{name}.json").read_text())["equilibria"]
    for key in stated.keys() & {"p", "q", "q_by_node"}:
        np.testing.assert_allclose(getattr(candidate, key), stated[key], atol=1e-9)


@pytest.mark.parametrize("name", ["bde", "retention", "kubler-two-assets"])
def test_formulas_give_the_prices_of_the_closed_form_in_as_few_iterations(name):
    economy = geicheck.load(name)
    (closed, quick), (general, search) = map(
        first_accepted, (economy, geicheck.Economy.from_dict(with_formulas(economy)))
    )
    np.testing.assert_allclose(np.append(general.p, general.q), np.append(closed.p, closed.q), rtol=1e-10)
    assert len(search.history) <= len(quick.history) + 2


def test_every_feature_on_a_tree_is_solved_with_no_dense_jacobian(monkeypatch):
    monkeypatch.setattr(sparse_model, "is_quicker", lambda _: True)
    _, search = first_accepted(everything_on_a_tree(), tol=1e-9)
    assert len(search.history) < 25


def test_full_insurance_sits_on_the_cone_point_of_the_standard_deviation():
    cautious = someone("a", [[2], [1], [3]], {"lifetime": "today(log(c)) + E(c) - 0.9 * sqrt(var(c))"})
    economy = economy_of(cautious, someone("b", [[2], [4], [3]], "log(c)"), goods=["c"], contracts=ARROW)
    consumption = first_accepted(economy)[0].plans[0].consumption
    assert consumption[1, 0] == pytest.approx(consumption[2, 0], rel=1e-11)


@pytest.mark.parametrize("utility", ["log(g0)", {"shares": [1]}], ids=["formula", "shares"])
def test_an_agent_sells_all_that_it_has_in_a_state_that_it_rules_out(utility):
    sceptic = someone("a", [[1], [2], [3]], utility, beliefs=[1, 0])
    candidate, _ = first_accepted(economy_of(sceptic, someone("b", [[2], [1], [1]], "log(g0)"), contracts=ARROW))
    assert candidate.plans[0].consumption[2, 0] == 0
    assert candidate.plans[0].portfolio[1] == pytest.approx(-3, rel=1e-11)


def test_a_firm_that_cannot_break_even_is_exactly_idle():
    firm = {"name": "f", "output": "g2", "formula": "0.1 * sqrt(g0 * g1)"}
    candidate, _ = first_accepted(economy_of(someone("a", [[1, 2, 5]], {"shares": [1, 1, 1]}), firms=[firm]))
    assert not candidate.net.any()


def test_an_owner_lives_on_profit_alone():
    """Half of the wealth 2 + π goes on the output, whose value is 2π."""
    firm = {"name": "f", "output": "g1", "formula": "sqrt(g0)", "owners": {"owner": 1}}
    agents = someone("worker", [[2, 0]], {"shares": [1, 1]}), someone("owner", [[0, 0]], "log(g0) + log(g1)")
    candidate, _ = first_accepted(economy_of(*agents, firms=[firm]))
    assert candidate.p[0] @ candidate.net[0, 0] == pytest.approx(2 / 3, rel=1e-11)


def test_a_stock_that_pays_nothing_more_stays_in_full_supply_at_no_price():
    stock = {"name": "stock", "delivery": np.c_[[1, 2, 1, 3, 0, 0]], "life": "long", "min_holding": 0}
    owner = someone("a", np.ones((7, 1)), "log(g0)", holdings={"stock": 1})
    other = someone("b", np.c_[[2, 1, 3, 1, 2, 3, 1]], {"shares": [1]})
    candidate, _ = first_accepted(economy_of(owner, other, contracts=[BOND, stock], **TWO_BY_TWO))
    assert candidate.q_by_node[2, 1] == 0
    assert sum(plan.portfolio_by_node[2, 1] for plan in candidate.plans) == 1


def test_a_start_within_an_interval_of_prices_stays_in_it():
    """Nobody may borrow, so any price that stops the saver from lending will do."""
    agents = someone("a", [[1], [2]], "log(g0)"), someone("b", [[2], [1]], "log(g0)")
    economy = economy_of(*agents, contracts=[BOND | {"min_holding": 0}])
    candidate, _ = first_accepted(economy, Candidate(np.ones((2, 1)), np.array([3.0])))
    assert candidate.q[0] == pytest.approx(3, rel=1e-2)


def test_the_prices_of_an_unstable_equilibrium_are_kept_without_plans():
    start = Candidate(np.ones((1, 4)), np.zeros(0))
    candidate, _ = first_accepted(geicheck.load(CASES / "markets/kehoe-production.toml"), start)
    np.testing.assert_allclose(candidate.p, 1, rtol=1e-10)


def test_a_marginal_utility_comes_back_from_an_underflow():
    """Risk tolerances add up to 12, so a state price is its probability times exp((200 − the state's supply) / 12)."""
    stock = {"name": "stock", "delivery": [[80], [130]]}
    agents = [
        someone(name, endowment, {"formula": f"-exp(-{aversion} * g0)", "may_be_negative": ["g0"]}, **keys)
        for name, endowment, aversion, keys in [
            ("a", [[100], [50], [20]], 0.5, {"holdings": {"stock": 1}}),
            ("b", [[100], [0], [0]], 0.1, {}),
        ]
    ]
    candidate, _ = first_accepted(economy_of(*agents, contracts=[BOND, stock]), tol=1e-9)
    np.testing.assert_allclose(candidate.sigma, np.exp([70 / 12, 50 / 12]) / 2, rtol=1e-9)
