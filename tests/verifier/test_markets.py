"""Holdings, limits, signed payoffs, no consumption today, and firms. All against closed forms."""

import numpy as np
import pytest

from geicheck._verifier import find_arbitrage, judge, state_prices
from tests.verifier.builders import broken, candidate, column, economy, formula

SAVERS = [{"endowment": column(3, 1)}, {"endowment": column(1, 3)}]


def loan(world, amount, q):
    plans = [
        {"consumption": agent.endowment + sign * amount * np.array(column(-q, 1)), "portfolio": sign * amount}
        for agent, sign in zip(world.agents, (1, -1), strict=True)
    ]
    return candidate(world, q=[q], plans=plans)


def test_a_borrowing_limit_binds_at_its_shadow_price():
    world = economy(SAVERS, states=1, contracts=[{"delivery": [1], "min_holding": -0.5}])
    # The lender alone sets q = (3 − q z) / (1 + z).
    judgement = judge(world, loan(world, 0.5, 1.5), 1e-9)
    assert judgement.accepted
    assert judgement.shadow_prices[:, 0, 0] == pytest.approx([0, 1.75 / 2.5 - 1.5])
    assert broken(world, loan(world, 0.4, 3 / 1.8)) == {"optimality"}
    assert broken(world, loan(world, 1, 1)) == {"signs"}


def test_a_limit_excuses_only_the_side_that_it_closes():
    for key, accepted in [("min_holding", [False, True, True]), ("max_holding", [True, True, False])]:
        world = economy([{"endowment": [1]}], states=1, contracts=[{"delivery": [1], key: 0}])
        assert [not broken(world, candidate(world, q=[q])) for q in (0.9, 1, 1.1)] == accepted


def test_an_arbitrage_that_nobody_can_take_leaves_no_state_prices():
    p, q = np.ones((2, 1)), np.array([1, 1.5])
    banned = economy([{"endowment": [1]}], states=1, contracts=[[1], {"delivery": [1], "min_holding": 0}])
    assert not broken(banned, candidate(banned, q=q))
    assert state_prices(banned, p, q) is None
    assert find_arbitrage(banned, p, q) is None
    one_is_free = economy([{"endowment": [1], "min_holding": {"c1": 0}}, {"endowment": [1]}], 1, 1, [[1], [1]])
    assert find_arbitrage(one_is_free, p, q).agent == "B"


@pytest.mark.parametrize("q", [1, 1e20])
def test_a_wild_price_of_holdings_that_cannot_be_sold_hides_no_gift(q):
    frozen = {key: {"c0": 1} for key in ("holdings", "min_holding", "max_holding")}
    world = economy([{"endowment": [1]} | frozen] * 2, states=1, contracts=[[1]])
    for gift, faults in [(0, set()), (1e-3, {"budget"})]:
        plans = [{"consumption": column(1 + sign * gift, 2)} for sign in (1, -1)]
        assert broken(world, candidate(world, q=[q], plans=plans)) == faults


def test_dividends_are_new_goods_and_the_supply_must_be_held():
    world = economy([{"endowment": column(1, 0), "holdings": {"c0": 2}}], states=1, contracts=[[1]])
    assert not broken(world, candidate(world, q=[0.5], plans=[{"consumption": column(1, 2)}]))
    sold = {"consumption": column(2, 1), "portfolio": 1}
    assert broken(world, candidate(world, q=[1], plans=[sold])) >= {"contracts", "goods"}


def test_a_swap_that_costs_nothing_is_judged_by_its_payoffs():
    world = economy([{"endowment": [1]}], states=2, contracts=[column(1, -1)])
    assert [not broken(world, candidate(world, q=[q])) for q in (0, -1e-12, 1e-6)] == [True, True, False]
    assert state_prices(world, np.ones((3, 1)), np.array([1e-17])) == pytest.approx([0.5, 0.5])


@pytest.mark.parametrize("tastes", [{}, formula("log(g0)")], ids=["shares", "formula"])
def test_without_consumption_today_only_relative_prices_and_the_budget_count(tastes):
    agents = [{"endowment": column(*each), "storage": [1], **tastes} for each in ((3, 1), (1, 3))]
    world = economy(agents, states=2, contracts=[[1], column(1, 0)], consumption_today=False)

    def claim(gift=0.0, q=0.5):
        plans = [
            {"consumption": column(0, *[2 + sign * gift] * 2), "portfolio": sign * np.array([1 + gift, -2])}
            for sign in (1, -1)
        ]
        return candidate(world, q=[1, q], plans=plans)

    assert broken(world, claim()) == set()
    assert broken(world, claim(gift=1e-6)) == {"budget"}
    assert "optimality" in broken(world, claim(q=0.5001))


def test_a_first_contract_at_its_limit_may_be_dear_but_hides_no_gift():
    agents = [{"endowment": [1], **formula("log(g0)")}] * 2
    world = economy(agents, 1, 1, [{"delivery": [1], "min_holding": 0}, [1]], consumption_today=False)
    for gift, faults in [(0, set()), (1e-3, {"budget"})]:
        plans = [{"consumption": column(0, 1 + each), "portfolio": [0, each]} for each in (gift, -gift)]
        assert broken(world, candidate(world, q=[1, 1e-20], plans=plans), 1e-6) == faults


def crusoe(hours, price, made=None):
    """The firm makes √hours. The equilibrium has 8 hours, and a price of 2√8."""
    firm = {"name": "f", "output": "g1", "formula": "sqrt(g0)", "owners": {"A": 1}}
    world, made = economy([{"endowment": [24, 0]}], goods=2, firms=[firm]), made or hours**0.5
    return world, candidate(world, [1, price], plans=[{"consumption": [24 - hours, made]}], net=[[-hours, made]])


def test_a_firm_must_be_feasible_and_make_the_greatest_profit():
    assert judge(*crusoe(8, 2 * 8**0.5), 1e-9).profits.tolist() == [[pytest.approx(8)]]
    assert broken(*crusoe(8, 2 * 8**0.5)) == set()
    assert broken(*crusoe(9, 5)) == {"firms"}
    assert "its technology gives 2.82843" in judge(*crusoe(8, 4, made=4), 1e-9).worst["firms"]


@pytest.mark.parametrize(
    "technology",
    [
        {"net": [-1, -0.25, 1]},
        {"output": "g2", "formula": "2 * sqrt(g0 * g1)"},
        {"output": "g2", "formula": "min(g0, 4 * g1)"},
        {"output": "g2", "formula": "1 / (0.25 / g0 + 0.0625 / g1) / 2"},
    ],
    ids=str,
)
def test_an_idle_firm_must_not_be_profitable(technology):
    # At these prices of the inputs, each can make a unit for 2 and no less.
    for price, faults in [(1.99, set()), (2, set()), (2.0001, {"firms"})]:
        agent = {"endowment": [1, 1, 1], "utility": {"shares": [1, 4, price]}}
        world = economy([agent], goods=3, firms=[{"name": "f"} | technology])
        for noise in (0, 1e-14):
            assert broken(world, candidate(world, [1, 4, price], net=[[-noise, 0, 0]])) == faults


@pytest.mark.parametrize("linear", [True, False])
def test_vast_firms_move_no_wealth_between_their_owners(linear):
    there, back = [{"net": [-1, 1]}, {"net": [1, -1]}]
    if not linear:
        there, back = {"output": "g1", "formula": "min(g0, 1e30)"}, {"output": "g0", "formula": "min(g1, 1e30)"}
    firms = [there | {"name": "there", "owners": {"A": 1}}, back | {"name": "back", "owners": {"B": 1}}]
    world = economy([{"endowment": [1, 0], "utility": {"shares": [1, 0]}}] * 2, goods=2, firms=firms)
    for scale, gift, faults in [(1, 0, set()), (2.0**30, 2.0**-3, {"firms"})]:
        plans = [{"consumption": [1 + each, 0]} for each in (gift, -gift)]
        net = [[-scale, scale], [scale, -scale]]
        assert broken(world, candidate(world, [1, 1 + gift / scale], plans=plans, net=net), 1e-6) == faults
