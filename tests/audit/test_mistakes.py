"""When the prices are right and the plans are not, the message leads with the mistake."""

import re
from pathlib import Path

import numpy as np
import pytest

import geicheck
from tests.verifier.builders import column, economy

CASES = Path(__file__).parent / "cases"
HARVEST = geicheck.load(CASES / "harvest.toml")
# The bond ties with storage, so the loan is not unique.
TIED = economy([{"endowment": column(4, 0)}, {"endowment": column(1, 3)}], states=1, contracts=[[1]], storage=[0.9])


@pytest.fixture(scope="module")
def solved():
    economies = {"harvest": HARVEST, "bde": "bde", "tied": TIED}
    return {name: geicheck.solve(each, tol=1e-12) for name, each in economies.items()}


def tables(result, *kinds):
    return {kind: np.array([getattr(plan, kind) for plan in result.agents]) for kind in kinds}


def whole_plans(result):
    return tables(result, "consumption", "retention", "portfolio")


def claim(result, plans, decimals=17):
    agents = [{kind: table[i].round(decimals) for kind, table in plans.items()} for i in range(len(result.agents))]
    return {"p": result.p.round(decimals), "q": result.q.round(decimals), "agents": agents}


def first_sentence(result, plans, decimals=17):
    audit = geicheck.verify(result.economy, claim(result, plans, decimals))
    assert audit.verdict == "not-equilibrium"
    assert "rounding" not in audit.message
    assert "tolerance of" not in audit.message
    assert audit.message.startswith("The prices are an equilibrium's")
    return audit.message.split(". ")[0]


def test_portfolios_of_the_wrong_sign_are_not_put_down_to_rounding():
    audit = geicheck.verify(HARVEST, CASES / "harvest-flipped-portfolios.csv")
    assert audit.verdict == "not-equilibrium"
    assert re.match("The prices are an equilibrium's[^.]*portfolios[^.]*wrong sign", audit.message)
    assert "tolerance of" not in audit.message
    assert "The portfolios are the candidate's own" in " ".join(str(audit).split())


def test_a_cell_that_is_too_high_is_named_before_its_symptoms():
    audit = geicheck.verify(HARVEST, CASES / "harvest-overspends.json")
    cause = audit.message.split(". ")[0]
    assert "farmer's consumption of wine in state bad year is 1.10262 and not 1.00238, which is 10% too large" in cause


@pytest.mark.parametrize("name", ["harvest", "bde", "tied"])
@pytest.mark.parametrize(("decimals", "is_whole"), [(17, False), (4, False), (4, True)])
def test_a_wrong_sign_is_found_in_any_economy(solved, name, decimals, is_whole):
    plans = whole_plans(solved[name]) if is_whole else tables(solved[name], "portfolio")
    plans["portfolio"] *= -1
    assert "every position has the wrong sign" in first_sentence(solved[name], plans, decimals)


@pytest.mark.parametrize(
    ("name", "factors", "words"),
    [
        ("harvest", [[1], [-1]], "the portfolio of agent vintner has the wrong sign"),
        ("harvest", [[2], [1]], "totals for each type of agent"),
        ("bde", [-1, 1], "every position in bond has the wrong sign"),
        ("bde", 100, "every position is 100 times what it should be"),
        ("bde", [[0.5], [1]], "the portfolio of agent A is 0.5 times"),
        ("bde", [[1, 1], [1, 1.01]], "agent B's position in forward is"),
        ("bde", 0, "the portfolios given are wrong"),
    ],
)
def test_a_mistake_in_portfolios_is_named(solved, name, factors, words):
    portfolios = tables(solved[name], "portfolio")["portfolio"]
    assert words in first_sentence(solved[name], {"portfolio": portfolios * factors})


@pytest.mark.parametrize("name", ["bde", "tied"])
@pytest.mark.parametrize(("factor", "words"), [(0.9, "10% too small"), (-1, "is -"), (0, "is 0 and not")])
def test_a_cell_that_is_too_low_is_named(solved, name, factor, words):
    plans = whole_plans(solved[name])
    plans["consumption"][1, 1, 0] *= factor
    assert re.search(f"agent B's consumption of .* in state s1 .*{words}", first_sentence(solved[name], plans, 5))


def test_totals_are_told_from_amounts_per_head(solved):
    plans = {kind: (table.T * HARVEST.counts).T for kind, table in whole_plans(solved["harvest"]).items()}
    assert "should be per head" in first_sentence(solved["harvest"], plans)


@pytest.mark.parametrize("name", ["harvest", "tied"])
@pytest.mark.parametrize("is_whole", [False, True])
def test_rounded_plans_are_not_called_wrong(solved, name, is_whole):
    result = solved[name]
    rounded = claim(result, whole_plans(result) if is_whole else tables(result, "portfolio"), 4)
    message = geicheck.verify(result.economy, rounded).message
    assert "wrong" not in message
    advised = float(re.search(r"a tolerance of (\S+), to pass", message)[1])
    assert advised < 1e-3
    assert geicheck.verify(result.economy, rounded, advised).verdict == "equilibrium"


def test_demands_at_rounded_prices_are_not_called_wrong(solved):
    prices = {"p": solved["bde"].p.round(4), "q": solved["bde"].q.round(4)}
    demands = [plan.to_dict() for plan in geicheck.verify("bde", prices).agents]
    assert "Demand magnifies their rounding" in geicheck.verify("bde", prices | {"agents": demands}).message


def test_a_tolerance_that_would_accept_anything_is_not_advised():
    message = geicheck.verify(HARVEST, {"p": [[1, 1.1], [1, 1.6], [1, 1.0]], "q": [1.0]}).message
    assert message.endswith("so it takes more digits to pass.")


def case(name):
    return geicheck.solve(Path(__file__).parents[1] / "cases" / f"{name}.toml")


def test_trades_in_place_of_positions_are_named():
    result = case("markets/sharpe-1")
    trades = [
        {"portfolio": plan.portfolio - held} for plan, held in zip(result.agents, result.economy.holdings, strict=True)
    ]
    audit = geicheck.verify(result.economy, {"p": result.p, "q": result.q, "agents": trades})
    assert "should be the positions after trade" in audit.message


def test_a_wrong_position_at_a_later_node_is_named():
    result = case("trees/uneven")
    data = result.to_dict()
    data["agents"][1]["portfolio_by_node"][2][1] += 0.1
    assert "agent B's position in stock in state d is" in geicheck.verify(result.economy, data).message


def test_a_firms_plan_that_comes_with_prices_alone_is_judged_as_given():
    result = case("markets/crusoe")
    for factor, verdict in [(1, "equilibrium"), (1.1, "not-equilibrium")]:
        firms = [{"net": result.firms[0].net * [1, factor]}]
        audit = geicheck.verify(result.economy, {"p": result.p, "firms": firms})
        assert audit.verdict == verdict
    assert "firm firm's net output of coconuts today is" in audit.message
