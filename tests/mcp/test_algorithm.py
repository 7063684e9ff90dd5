"""Attempts: starts, ranks, deflation, limits, and what each yields."""

import json
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest

from benchmarks.economies import binary_tree, finance
from geicheck import Economy, InputError, _mcp, _planted, load
from geicheck._core.candidate import Candidate, Plan
from geicheck._core.search import Limits, Search
from geicheck._mcp.model.equilibrium import EquilibriumModel
from geicheck._referee import same_equilibrium
from geicheck._verifier import judge, pseudo_equilibrium
from tests.edges.builders import agent, economy
from tests.mcp.solving import CASES, solve

SOLVABLE = ["schmedders-endowments", "retention", "retention-revised", "kubler-two-assets", "xu-arrow", "kehoe"]


def test_bde_takes_at_most_ten_steps_and_each_is_recorded():
    candidate, search = solve(load("bde"))
    assert 0 < search.newton_steps == len(search.history) <= 10
    np.testing.assert_allclose(search.history[-1].p_tilde, candidate.p_tilde)
    np.testing.assert_allclose(search.history[-1].excess_supply, 0, atol=1e-12)
    assert np.abs(search.history[0].excess_supply).max() > 1e-4


@pytest.mark.parametrize("name", SOLVABLE)
def test_bundled_economies_are_solved_well_past_the_tolerance_in_silence(name, capfd):
    candidate, _ = solve(load(name))
    assert judge(load(name), candidate, 1e-11).accepted
    assert capfd.readouterr() == ("", "")


def test_a_pseudo_equilibrium_comes_first_and_the_model_is_built_once_for_all_restarts(monkeypatch):
    built, build = [], EquilibriumModel.of
    monkeypatch.setattr(EquilibriumModel, "of", lambda scaled: built.append(1) or build(scaled))
    bad, search = load("schmedders-bad-prices"), Search(limits=Limits(restarts=3))
    found = list(_mcp.candidates(bad, search))
    assert pseudo_equilibrium(bad, found[0], 1e-9).rank == 1
    np.testing.assert_allclose(found[0].q, 1)
    assert not any(judge(bad, candidate, 1e-6).accepted for candidate in found)
    assert (search.restarts, len(built)) == (3, 1)


def test_an_equilibrium_on_a_rank_drop_is_found_and_kept_as_a_start():
    # The same shares and no aggregate risk: spot prices never differ, so a forward is only another bond.
    incomes = [[2, 1, 2, 3], [2, 3, 2, 1]]
    agents = [agent(np.outer(income, [1, 2]), [0.3, 0.7], risk_aversion=i + 1) for i, income in enumerate(incomes)]
    flat = economy(*agents, contracts="forwards")
    candidate, _ = solve(flat)
    np.testing.assert_allclose(candidate.p, np.tile([1, 0.7 / 0.3 / 2], (4, 1)))
    assert solve(flat, start=candidate)[1].newton_steps <= 2


def test_deflation_finds_all_three_of_kehoes_equilibria_and_none_twice():
    kehoe, search = load("kehoe"), Search(limits=Limits(restarts=8))
    for candidate in _mcp.candidates(kehoe, search):
        if judge(kehoe, candidate, 1e-9).accepted:
            search.found.append(candidate)
    shares = sorted(1 / each.p.sum() for each in search.found)
    assert shares == pytest.approx([0.1129, 0.5, 0.8871], abs=5e-5)


@pytest.mark.parametrize("price", [0.127, 1.001, 7.86])
def test_a_start_near_one_of_several_equilibria_stays_there(price):
    candidate, _ = solve(load("kehoe"), start=Candidate(np.array([[1, price]]), np.zeros(0)))
    assert candidate.p[0, 1] == pytest.approx(price, rel=0.01)


@pytest.mark.parametrize("name", ["utility/shapley-shubik", "markets/kehoe-production"])
def test_three_equilibria_are_found_with_formulas_and_with_firms_and_each_keeps_its_start(name):
    several, search = load(CASES / f"{name}.toml"), Search(limits=Limits(restarts=20))
    for candidate in _mcp.candidates(several, search):
        if judge(several, candidate, 1e-9).accepted:
            search.found.append(candidate)
        if len(search.found) == 3:
            break
    assert len({round(each.p[0, 1], 5) for each in search.found}) == 3
    for each in search.found:
        np.testing.assert_allclose(solve(several, start=Candidate(each.p.round(4), each.q))[0].p, each.p, rtol=1e-8)


@pytest.mark.parametrize(
    "family", [*_planted.FAMILIES, "kinked", "limits", "no-consumption-today", "constant-returns", "tree-long-lived"]
)
def test_a_start_at_an_equilibrium_stays_there_with_or_without_plans(family):
    planted, truth = _planted.plant(family, 2)
    for start in (replace(truth, sigma=None), replace(truth, sigma=None, plans=(), firms=())):
        assert same_equilibrium(planted, solve(planted, start=start)[0], truth, 1e-9)


@pytest.mark.parametrize("seed", range(6))
def test_a_wild_start_yields_only_finite_numbers_and_a_restart_recovers(seed):
    planted, truth = _planted.plant("mixed", seed, agents=2, goods=2)
    rng = np.random.default_rng(seed)

    def wild(like):
        return rng.choice([0, -1, 1e-300, 1e300, 1e9, 2], np.shape(like))

    fields = ("consumption", "retention", "activities", "long", "short")
    plans = tuple(Plan(plan.name, *(wild(getattr(plan, field)) for field in fields)) for plan in truth.plans)
    p = np.column_stack([truth.p[:, 0], wild(truth.p[:, 1:])])
    search = Search(start=Candidate(p, wild(truth.q), wild(p[1:, 0]), plans[: seed % 2 * len(plans)]))
    for candidate in _mcp.candidates(planted, search):
        json.dumps(candidate.to_dict(), allow_nan=False)
        if accepted := judge(planted, candidate, 1e-9).accepted:
            break
    assert accepted
    assert all(np.isfinite([step.error, *step.p_tilde.flat, *step.excess_supply.flat]).all() for step in search.history)


def test_a_satiated_economy_gives_up_soon():
    data = load("bde").to_dict()
    data["agents"][0]["utility"]["bliss"] = 0.5
    search = Search(limits=Limits(restarts=2))
    assert all(candidate.plans for candidate in _mcp.candidates(Economy.from_dict(data), search))
    assert search.restarts == 2
    assert search.newton_steps < 400


@pytest.mark.parametrize(("limits", "steps"), [(Limits(iterations=2), 2), (Limits(seconds=1e-9), 0)])
def test_a_limit_stops_the_search_with_one_candidate(limits, steps):
    search = Search(limits=limits)
    assert len(list(_mcp.candidates(load("bde"), search))) == 1
    assert search.newton_steps == steps


def test_the_callers_warnings_stay_on_between_candidates():
    before, found = np.geterr(), _mcp.candidates(load("bde"), Search())
    next(found)
    assert np.geterr() == before


def test_a_small_economy_is_solved_without_pyomo_or_scipy():
    script = (
        "import sys, geicheck, geicheck._mcp as mcp, geicheck._core.search as search\n"
        "next(mcp.candidates(geicheck.load('bde'), search.Search()))\n"
        "print(*{'pyomo', 'pounce', 'scipy'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", script], text=True).split() == []


def test_an_unknown_back_end_is_refused():
    with pytest.raises(InputError, match="'newton', 'ipopt' or 'path'"):
        next(_mcp.candidates(load("bde"), Search(), "gurobi"))


@pytest.mark.parametrize(("agents", "states"), [(30, 8), (2, 70)])
def test_an_economy_large_enough_for_block_elimination(agents, states):
    planted, truth = _planted.plant("incomplete", 0, agents, 3, states, 3)
    np.testing.assert_allclose(solve(planted)[0].p, truth.p, rtol=1e-9)


@pytest.mark.parametrize(
    "make",
    [lambda: finance(2000), lambda: finance(2000, formulas=True), lambda: binary_tree(8)],
    ids=["shares", "formulas", "tree"],
)
def test_many_nodes_take_few_steps(make):
    assert solve(make())[1].newton_steps <= 7


def test_a_start_that_splits_a_tie_between_consumption_and_retention_is_read_whole():
    indifferent = economy(agent([1, 3], retention_weight=1), agent([3, 1]), contracts="bond")
    candidate, _ = solve(indifferent)
    first, second = candidate.plans
    split = replace(first, consumption=first.consumption / 2, retention=first.consumption / 2)
    assert solve(indifferent, start=replace(candidate, plans=(split, second)))[1].newton_steps == 0
