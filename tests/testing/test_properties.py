import ast
import copy
import json
import statistics
import tomllib
from pathlib import Path

import pytest

import geicheck
from geicheck import testing
from geicheck._planted import plant
from geicheck.testing._scope import Scope
from geicheck.testing._solver_under_test import Subject
from tests.testing import solvers

pytestmark = pytest.mark.usefixtures("draw_example")

WRONG = (
    solvers.ignores_counts,
    solvers.ignores_beliefs,
    solvers.ignores_discount,
    solvers.ignores_issuing_costs,
    solvers.transposes_storage,
    solvers.normalises_shares,
    solvers.uses_todays_shares,
    solvers.inverts_elasticity,
    solvers.retains_jointly,
    solvers.averages_output,
    solvers.flips_portfolios,
    solvers.scales_sigma_to_one,
    solvers.caps_portfolios,
    solvers.stops_early,
    solvers.misprices_by_a_thousandth,
    solvers.refuses_redundant_contracts,
    solvers.rounds_to_eight_decimals,
)


def planted(family, seed=0):
    economy, equilibrium = plant(family, seed, agents=2, goods=2, states=3)
    return testing.Planted(economy, equilibrium.to_dict())


def test_every_wrong_solver_is_caught_and_its_failure_is_small():
    failures = {solver.__name__: testing.fuzz(solver, examples=100).to_dict()["failures"] for solver in WRONG}
    assert [name for name, found in failures.items() if not found] == []
    economies = [found[0]["economy"] for found in failures.values()]
    small = [
        len(one["agents"]) <= 3 and len(one["goods"]) <= 2 and len(one.get("states", ())) <= 3 for one in economies
    ]
    assert statistics.mean(small) >= 0.8
    # Each was caught for its fault, and not for a lack of restarts.
    assert {solvers.sound(one, solvers.MISREADING_RESTARTS)["status"] for one in economies} == {"equilibrium"}


def test_a_sound_solver_passes():
    report = testing.fuzz(solvers.sound, examples=100)
    assert report.passed, str(report)


def test_a_sound_solver_that_gives_prices_alone_passes():
    report = testing.fuzz(solvers.prices_alone, examples=20, without=["shorthand"])
    assert report.passed, str(report)


@pytest.mark.parametrize("method", ["walrasian", "mcp"])
def test_our_methods_have_every_property(method, shared_solves):
    report = testing.fuzz(method, examples=24, seed=2, without=["format-2"])
    assert report.passed, str(report)
    skipped = [name for name, entry in report.to_dict()["properties"].items() if entry["status"] == "skipped"]
    assert skipped == [name for name in testing.PROPERTIES if name.startswith("demand") and method == "mcp"]


def uses_first_agents_utility(data):
    return solvers.sound(data | {"agents": [one | {"utility": data["agents"][0]["utility"]} for one in data["agents"]]})


def leaves_markets_idle(data):
    """Trades goods within each node, but no contracts."""
    no_trade = [0] * len(data["contracts"])
    plans = [plan | {"long": no_trade, "short": no_trade} for plan in solvers.sound(data | {"contracts": []})["agents"]]
    return solvers.prices_alone(data) | {"agents": plans}


def gives_up(data):
    return {"status": "failed"}


@pytest.mark.parametrize(
    ("name", "solver"),
    [
        ("well-formed", lambda data: {"p": "cheap"}),
        ("solves-planted", gives_up),
        ("recovery", solvers.scales_sigma_to_one),
        ("walras-law", solvers.flips_portfolios),
        ("market-clearing", solvers.misprices_by_a_thousandth),
        ("optimality", uses_first_agents_utility),
        ("pareto-efficiency", leaves_markets_idle),
        ("units", solvers.rounds_to_eight_decimals),
        ("order", uses_first_agents_utility),
        ("splitting", uses_first_agents_utility),
        ("redundant-contract", solvers.refuses_redundant_contracts),
    ],
)
def test_each_property_can_be_checked_alone(name, solver):
    testing.assert_properties(solvers.sound, planted("complete"), name)
    with pytest.raises(AssertionError, match=f"^{name}: "):
        testing.assert_properties(solver, planted("complete"), name)


@pytest.mark.parametrize(
    ("name", "demand"),
    [
        ("demand-walras-law", solvers.demand_that_leaves_change),
        ("demand-optimality", solvers.demand_that_believes_sigma),
        ("demand-ignores-sigma", solvers.demand_that_believes_sigma),
    ],
)
def test_each_property_of_demand_can_be_checked_alone(name, demand):
    testing.assert_properties(gives_up, "retention-revised", name, demand=solvers.sound_demand)
    with pytest.raises(AssertionError, match=f"^{name}: "):
        testing.assert_properties(gives_up, "retention-revised", name, demand=demand)


def test_fuzzing_reaches_a_fault_in_demand():
    report = testing.fuzz(solvers.sound, demand=solvers.demand_with_common_beliefs)
    assert [failure["property"] for failure in report.to_dict()["failures"]] == ["demand-optimality"]


def test_giving_up_fails_only_where_an_equilibrium_is_planted():
    testing.assert_properties(gives_up, planted("complete").economy)
    testing.assert_properties("mcp", "schmedders-bad-prices", "well-formed", "solves-planted")
    with pytest.raises(AssertionError, match="gave up"):
        testing.assert_properties(gives_up, planted("complete"))


@pytest.mark.parametrize("without", [[], ["shorthand"]], ids=str)
def test_a_failure_is_saved_and_printed_as_the_solver_received_it(without, tmp_path):
    received = []

    def fails_in_small_units(data):
        received.append(copy.deepcopy(data))
        return "no" if max(data["agents"][0]["endowment"][0]) < 0.1 else solvers.sound(data)

    report = testing.fuzz(fails_in_small_units, without=without, max_agents=1, max_goods=1, max_states=1, out=tmp_path)
    (failure,) = report.to_dict()["failures"]
    file = Path(failure["file"])
    assert ("discount" in failure["economy"]["agents"][0]) == bool(without)
    assert tomllib.loads(file.read_text()) == failure["economy"]
    assert failure["economy"] in received
    assert json.loads((tmp_path / "details" / f"{file.stem}.json").read_text())["variant"] in received
    with pytest.raises(AssertionError) as raised:
        testing.assert_properties(fails_in_small_units, file, "units", without=without)
    assert ast.literal_eval(str(raised.value).partition("The economy: ")[2]) == failure["economy"]


def test_a_replay_without_shorthand_gives_the_solver_the_saved_numbers_to_the_last_bit():
    subject = Subject.of(gives_up, None, None, Scope(frozenset(["shorthand"])), tol=1e-6, timeout=1)
    for seed in range(30):
        saved = subject.input_for(plant("incomplete", seed)[0])
        assert subject.input_for(geicheck.Economy.from_dict(saved)) == saved


def test_another_equilibrium_than_the_planted_one_is_no_failure():
    first, last = (geicheck.solve("kehoe", "mcp", start={"p_tilde": [[1, price]]}) for price in (1 / 8, 8))
    assert first.p[0][1] < 0.5 < 2 < last.p[0][1]
    example = testing.Planted(geicheck.load("kehoe"), first.to_dict())
    testing.assert_properties(lambda data: geicheck.solve(data, start=last), example, "recovery", "market-clearing")


@pytest.mark.parametrize(("name", "words"), [("walras", "Did you mean"), ("demand-optimality", "demand function")])
def test_a_property_that_cannot_be_checked_is_refused(name, words):
    with pytest.raises(geicheck.InputError, match=words):
        testing.assert_properties(solvers.sound, "bde", name)
