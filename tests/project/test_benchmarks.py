"""The baselines are sound, so that the comparison with them is fair, and the benchmarks draw what they say."""

from functools import partial

import pytest

import geicheck
from benchmarks import contest, economies, extremes, reliability
from benchmarks.baselines import recipe
from geicheck._planted import plant


@pytest.mark.parametrize("solver", ["(b) KKT", "(c) root", "(d) CasADi", "walrasian"])
def test_a_contestant_solves_an_easy_economy(solver):
    if solver == "(d) CasADi":
        pytest.importorskip("casadi")
    assert contest.SOLVERS[solver](geicheck.load("kubler-two-assets"))[1]


def test_the_numpy_limit_solves_a_finance_economy_in_a_process_of_its_own():
    assert contest.score("NumPy limit", [partial(economies.finance, 200)]).verified == 1


def test_the_recipe_gives_each_agent_its_optimum():
    economy = geicheck.load("bde")
    errors = geicheck.verify(economy, recipe.solve(economy, seconds=0)).errors
    assert errors["optimality"] < 1e-6
    assert errors["budget"] < 1e-6


def test_extreme_economies_are_valid_repeatable_and_cover_every_extreme():
    drawn = [extremes.extreme_economy(seed) for seed in range(60)]
    assert drawn[:5] == [extremes.extreme_economy(seed) for seed in range(5)]
    assert len({name for economy in drawn for name in economy.name.split(", ")}) == len(extremes.EXTREMES)


def test_the_extremes_of_format_2_are_all_drawn():
    names = {name for seed in range(40) for name in extremes.extreme_economy(seed, 2).name.split(", ")}
    assert names >= {extreme.__name__.replace("_", " ") for extreme in extremes.extreme_features.EXTREMES}


@pytest.mark.parametrize("family", ["holdings", "decreasing-returns", "tree-long-lived"])
def test_the_second_look_at_a_success_adds_up_format_2(family):
    economy, equilibrium = plant(family, 0)
    answer = equilibrium.to_dict()
    assert reliability.sums_hold(economy, answer)
    answer["agents"][0]["consumption"][-1][0] *= 1.001
    assert not reliability.sums_hold(economy, answer)


def test_the_summary_of_extremes_says_which_method_missed_which_seed():
    kinds = [("solved", "solved"), ("solved", "gave up"), ("exception", "solved"), ("gave up", "gave up")]
    outcomes = [
        extremes.Outcome(extremes.Trial("", method, seed, 4), kind, seconds=1)
        for seed, pair in enumerate(kinds)
        for method, kind in zip(extremes.METHODS, pair, strict=True)
    ]
    assert extremes.summary(outcomes, list(extremes.METHODS)) == [
        "walrasian: 2 of 4 solved, 0 false, 1 exceptions, 4.0 CPU seconds",
        "mcp: 2 of 4 solved, 0 false, 0 exceptions, 4.0 CPU seconds",
        "both: 1",
        "only walrasian: 1, seeds [1]",
        "only mcp: 1, seeds [2]",
        "neither: 1, seeds [3]",
    ]
