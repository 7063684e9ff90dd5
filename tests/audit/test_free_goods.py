"""Prices at which an agent has no best plan are rejected, and trouble in computing demand rejects nothing."""

from pathlib import Path

import pytest

from geicheck._audit import NoOptimum, optimal_plans, verify
from tests.verifier.builders import candidate, column, economy

CASES = Path(__file__).parent / "cases"
INDIFFERENT = {"endowment": [1, 1], "utility": {"shares": [1, 0]}}


def test_an_agent_without_wealth_who_wants_a_free_good_has_no_best_plan():
    audit = verify(CASES / "no-equilibrium.toml", CASES / "no-equilibrium-claim.toml")
    assert audit.verdict == "not-equilibrium"
    assert audit.message == "Agent b has no best plan: y has the price 0 today, and more of it is always better."
    assert audit.errors["optimality"] >= 1
    assert audit.to_dict()["nearest"] is None


def test_nor_do_given_plans_make_such_prices_an_equilibrium():
    world = economy([INDIFFERENT, {"endowment": [0, 1], "utility": {"shares": [1, 1], "elasticity": 3}}], goods=2)
    audit = verify(world, candidate(world, p=[1, 0]))
    assert (audit.verdict, audit.message[:24]) == ("not-equilibrium", "Agent B has no best plan")


@pytest.mark.parametrize("price", [0, -1])
def test_the_agent_who_can_afford_the_complements_is_named(price):
    world = economy([INDIFFERENT, {"endowment": [0, 1]}, {"endowment": [1, 1]}], goods=2)
    assert verify(world, {"p": [[1, price]]}).message.startswith(f"Agent C has no best plan: g1 has the price {price}")


def test_a_good_may_be_free_if_those_who_value_it_cannot_afford_its_complements():
    world = economy([INDIFFERENT, {"endowment": [0, 1], "utility": {"shares": [1, 1], "elasticity": 0.5}}], goods=2)
    audit = verify(world, {"p": [[1, 0]]})
    assert audit.verdict == "equilibrium"
    assert "best plan" not in " ".join(str(audit).split())


@pytest.fixture
def failing_demand(monkeypatch):
    def fail(*_):
        raise NoOptimum("The agents' problems did not converge.")

    monkeypatch.setattr(optimal_plans, "best_responses", fail)


@pytest.mark.parametrize("endowments", [(column(3, 1), column(1, 3)), (column(2, 2), column(1, 1))])
def test_true_prices_pass_when_demand_cannot_be_computed(failing_demand, endowments):
    world = economy([{"endowment": each} for each in endowments], states=1, contracts=[[1]])
    audit = verify(world, {"p": column(1, 1), "q": [1]})
    assert audit.verdict == "equilibrium"
    assert "best plan" not in " ".join(str(audit).split())
    assert verify(world, audit).verdict == "equilibrium"


def test_given_portfolios_are_judged_when_demand_cannot_be_computed(failing_demand):
    world = economy([{"endowment": column(1, 1)}] * 2, states=1, contracts=[[1]])
    claim = {"p": column(1, 1), "q": [1], "agents": [{"portfolio": [1]}, {"portfolio": [-1]}]}
    assert verify(world, claim).verdict == "not-equilibrium"
