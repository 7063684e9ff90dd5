"""Prices alone are completed into plans, so that true ones pass and wrong ones do not."""

from dataclasses import replace

import numpy as np
import pytest

from geicheck._audit import complete, verify
from geicheck._planted import FAMILIES, plant
from geicheck._verifier import judge
from tests.verifier.builders import candidate, column, economy


@pytest.mark.parametrize("family", FAMILIES)
def test_true_prices_pass_and_a_traded_contract_that_is_slightly_off_does_not(family):
    for seed in range(2):
        world, answer = plant(family, seed)
        prices = replace(answer, sigma=None, plans=())
        assert verify(world, prices).verdict == "equilibrium"
        volumes = sum(plan.short for plan in answer.plans)
        if volumes.any():
            wrong = replace(prices, q=answer.q * np.where(np.arange(len(volumes)) == volumes.argmax(), 1.001, 1))
            assert verify(world, wrong).verdict == "not-equilibrium"


def completed(world, **prices):
    answer = complete(world, replace(candidate(world, **prices), plans=()))
    assert judge(world, answer, 1e-6).accepted
    return answer.plans


def test_storage_that_ties_with_a_bond_is_set_to_clear_the_market():
    world = economy([{"endowment": column(4, 0)}, {"endowment": column(2, 2)}], states=1, contracts=[[1]], storage=[1])
    assert sum(plan.retention[0, 0] for plan in completed(world, q=[1])) == pytest.approx(2)


def test_the_only_producer_works_for_the_whole_market():
    farmer = {"endowment": column(1, 1), "activities": [{"name": "sow", "input": [1], "output": [1]}]}
    world = economy([farmer, {"endowment": column(5, 1), "count": 3}], states=1, contracts=[[1]])
    assert completed(world, q=[1])[0].activities == pytest.approx([6])


def test_retention_that_ties_with_consumption_is_set_to_clear_the_market():
    # Keeping a unit costs 1 − q = ρ, so all mixes are as good; c_0 + ρw = c_1 / 2 clears at w = 1.
    utility = {"shares": [1], "retention_weight": 0.5}
    world = economy([{"endowment": column(3, 4), "utility": utility}], states=1, contracts=[[1]], storage=[1])
    assert completed(world, q=[0.5])[0].retention[0] == pytest.approx([1])


def test_plans_that_are_unique_are_the_demands_even_if_markets_do_not_clear():
    world = economy([{"endowment": [3, 1]}, {"endowment": [1, 3]}], goods=2)
    audit = verify(world, {"p": [[1, 2]]})
    assert audit.verdict == "not-equilibrium"
    assert audit.agents[0].consumption[0] == pytest.approx([2.5, 1.25])
    assert audit.excess_supply[0] == pytest.approx([-2, 1])


def test_portfolios_that_come_without_plans_are_judged_as_given():
    world = economy([{"endowment": column(3, 1)}, {"endowment": column(1, 3)}], states=1, contracts=[[1]])
    for loan, verdict in [(1, "equilibrium"), (0.9, "not-equilibrium")]:
        agents = [{"name": "A", "portfolio": [loan]}, {"name": "B", "portfolio": [-loan]}]
        assert verify(world, {"p": [[1], [1]], "q": [1], "agents": agents}).verdict == verdict


def test_prices_exactly_on_a_rank_drop_pass_despite_noise():
    agents = [{"endowment": [[level] * 2 for level in levels]} for levels in ((2, 1, 3), (2, 3, 1))]
    world = economy(agents, goods=2, states=2, contracts=[[1, 0], [0, 1]])
    for noise in (0, 1e-13, 1e-8):
        assert verify(world, {"p": [[1, 1], [1, 1 + noise], [1, 1]], "q": [4 / 3, 4 / 3]}).verdict == "equilibrium"
