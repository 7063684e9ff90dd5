"""Ties: any amounts that are in bounds and keep the budget rows leave every plan optimal."""

import numpy as np
import pytest
from scipy.optimize import linprog

from geicheck._planted import plant
from geicheck._verifier import find_ties, judge
from tests.verifier.builders import broken, candidate, column, economy, formula


def cleared(world, answer):
    """The plans among the ties that clear every market."""
    ties = find_ties(world, answer, 1e-9)
    effects, errors, free = ties.market_effects.toarray(), ties.market_errors, ties.disposable > 0
    equations = np.vstack([effects[~free], ties.budget_effects.toarray()])
    targets = -np.r_[errors[~free], ties.budget_errors]
    found = linprog(np.zeros(len(ties.ties)), effects[free], -errors[free], equations, targets, ties.bounds)
    return ties.apply(found.x)


def extremes(world, answer, key):
    """The least and greatest change in one number, with the budget rows kept."""
    ties = find_ties(world, answer, 1e-9)
    effect, rows = ties.effects_on_plans()[key], ties.budget_effects.toarray()
    ends = [linprog(sign * effect, A_eq=rows, b_eq=0 * rows[:, 0], bounds=ties.bounds).x for sign in (1, -1)]
    for amounts in ends:
        assert broken(world, ties.apply(amounts), 1e-7) <= {"goods", "contracts"}
    return [effect @ amounts for amounts in ends]


@pytest.mark.parametrize("text", ["g0 + 2 * g1", "log(g0 + 2 * g1)"])
def test_perfect_substitutes_may_be_consumed_anywhere_on_the_budget_line(text):
    world = economy([{"endowment": [4, 1], **formula("min(g0, 2 * g1)")}, {"endowment": [2, 3], **formula(text)}], 2)
    answer = candidate(world, [1, 2], plans=[{"consumption": [3, 1.5]}, {"consumption": [8, 0]}])
    assert broken(world, answer) == {"goods"}
    assert extremes(world, answer, ("consumption", (1, 0, 1))) == pytest.approx([0, 4])
    assert not broken(world, cleared(world, answer), 1e-8)


def test_a_linear_piece_ends_at_its_kinks():
    world = economy([{"endowment": [9, 2], **formula("g0 + min(2 * g1, 1 + g1, 4)")}], goods=2)
    assert extremes(world, candidate(world), ("consumption", (0, 0, 1))) == pytest.approx([-1, 1])


def test_mean_and_variance_is_flat_along_a_sure_amount():
    agent = {"endowment": column(1, 2, 4), **formula("today(g0) + E(g0) - 0.1 * var(g0)")}
    world = economy([agent], states=2, contracts=[[1], column(1, 2)])
    answer = candidate(world, q=[1, 1.4])
    assert extremes(world, answer, ("portfolio", (0, 0, 0))) == pytest.approx([-2, 1])
    assert extremes(world, answer, ("portfolio", (0, 0, 1))) == pytest.approx([0, 0], abs=1e-7)


def test_storage_ties_with_a_loan_up_to_the_limit():
    world = economy([{"endowment": [1], "storage": [1]}], 1, 1, [{"delivery": [1], "min_holding": -0.25}])
    assert extremes(world, candidate(world, q=[1]), ("retention", (0, 0, 0))) == pytest.approx([0, 0.25])


@pytest.mark.parametrize(
    "technology",
    [{"net": [-1, -1, 1]}, {"output": "g2", "formula": "sqrt(g0 * g1)"}, {"output": "g2", "formula": "min(g0, g1)"}],
    ids=str,
)
def test_an_idle_firm_that_breaks_even_may_run_at_the_scale_that_clears(technology):
    agent = {"endowment": [3, 3, 0], "utility": {"shares": [1, 1, 1]}}
    world = economy([agent], goods=3, firms=[{"name": "f"} | technology])
    answer = cleared(world, candidate(world, [1, 1, 2], plans=[{"consumption": [2, 2, 1]}]))
    assert answer.net.ravel() == pytest.approx([-1, -1, 1])
    assert not broken(world, answer, 1e-8)


def test_strictly_concave_utility_has_no_ties():
    world = economy([{"endowment": [1, 1], **formula("log(g0) + sqrt(g1)")}], goods=2)
    assert not find_ties(world, candidate(world, [1, 0.5]), 1e-6).ties


@pytest.mark.parametrize("family", ["linear", "mixed-markets", "tree-mixed"])
def test_effects_are_those_of_the_changed_plans(family):
    for seed in range(3):
        world, answer = plant(family, seed)
        ties = find_ties(world, answer, 1e-9)
        amounts = 1e-7 * np.random.default_rng(0).uniform(*np.clip(ties.bounds.T, -1, 1))
        after = find_ties(world, ties.apply(amounts), 1e-9)
        assert after.market_errors == pytest.approx(ties.market_effects @ amounts, abs=1e-11)
        budgets = slice(len(world.agents) * len(world.nodes))
        assert after.budget_errors[budgets] == pytest.approx((ties.budget_effects @ amounts)[budgets], abs=1e-11)
        assert judge(world, ties.apply(0 * amounts), 1e-9).accepted
