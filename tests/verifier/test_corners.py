"""Choices at or next to zero, and multipliers that the plan only bounds. All against closed forms."""

import numpy as np
import pytest

from geicheck._core.economy import Economy
from geicheck._parsing.formulas.shares import with_formulas
from geicheck._verifier import judge
from tests.verifier.builders import broken, candidate, column, economy

BLISS = {"shares": [1], "bliss": 5}


def accepted(economy, tol=1e-9, **answer):
    """The verdict, which must be the same when each utility is written as a formula."""
    verdict, as_formulas = (
        judge(each, candidate(each, **answer), tol) for each in (economy, Economy.from_dict(with_formulas(economy)))
    )
    assert verdict.accepted == as_formulas.accepted, (verdict.message, as_formulas.message)
    return verdict.accepted


@pytest.mark.parametrize("count", [1e-6, 1, 1e9])
@pytest.mark.parametrize("size", [1e-12, 1])
@pytest.mark.parametrize("way", ["storage", "activity"])
def test_an_idle_technology_must_not_be_profitable_for_anyone(way, size, count):
    for output, optimal in [(0.9, True), (1, True), (1.00001, False)]:
        own = (
            {"storage": [output]}
            if way == "storage"
            else {"activities": [{"name": "k", "input": [1], "output": [output]}]}
        )
        world = economy([{"endowment": [1]}, {"endowment": [size], "count": count} | own], states=1)
        assert accepted(world, 1e-6) == optimal


def test_a_tiny_agent_must_choose_as_well_as_a_large_one():
    world = economy([{"endowment": [1, 1]}, {"endowment": [1.1e-12, 0.9e-12]}], goods=2)
    assert accepted(world, plans=[{}, {"consumption": 1e-12}])
    assert not accepted(world, 1e-3)


def test_noise_in_a_loss_making_activity_is_excused_but_a_real_level_is_not():
    world = economy([{"endowment": [1], "activities": [{"name": "k", "input": [1], "output": [0.5]}]}], states=1)
    for level, optimal in [(1e-12, True), (1e-4, False)]:
        plan = {"activities": level, "consumption": column(1 - level, 1 + level / 2)}
        assert accepted(world, plans=[plan]) == optimal


@pytest.mark.parametrize("kept", [0, 1e-200, 1e-14])
def test_retention_of_1e_minus_200_may_be_given_as_anything_tiny(kept):
    world = economy([{"endowment": [1, 1], "utility": {"shares": [0.5, 0.49], "retention_weight": 0.01}}], goods=2)
    assert accepted(world, p=[1, 0.98], plans=[{"retention": kept}])


def test_retention_with_infinite_slope_must_not_be_zero_when_its_best_is_not_tiny():
    world = economy([{"endowment": [1], "utility": {"shares": [0.5], "retention_weight": 0.01}}])
    kept = 1e-4 / (1 + 1e-4)
    assert accepted(world, plans=[{"consumption": 1 - kept, "retention": kept}])
    assert not accepted(world, 1e-6)


@pytest.mark.parametrize("elasticity", [0.1, 1 - 1e-12, 1, 1 + 1e-12, 2, 10])
def test_at_zero_retention_the_best_bundle_counts_not_each_good(elasticity):
    # Retaining in the proportions consumed costs half its price and returns ρ times its utility.
    for weight, optimal in [(0.499, True), (0.501, False)]:
        utility = {"shares": [0.3, 0.7], "elasticity": elasticity, "retention_weight": weight}
        world = economy([{"endowment": [0.3, 0.7], "utility": utility}], goods=2, states=1, storage=[0.5, 0.5])
        assert (not broken(world, candidate(world), 1e-6)) == optimal
        # A formula cannot hold an exponent of 1e12.
        assert 0 < abs(elasticity - 1) < 1e-6 or accepted(world, 1e-6) == optimal


@pytest.mark.parametrize("other", [0, 1e-14])
def test_storing_one_good_with_a_vanishing_amount_of_the_other(other):
    # The stored good's net price is 1e-20 of its price, which no double can hold.
    utility = {"shares": [0.9, 0.1], "retention_weight": 0.01}
    world = economy([{"endowment": [[9, 1.5], [9, 0.5]], "utility": utility}], goods=2, states=1, storage=[0, 1])
    for noise in (-1e-13, 0, 1e-13):
        plan = {"consumption": [9, 1], "retention": [[other, 0.5], [0, 0]]}
        assert accepted(world, p=[[1, 1], [1, 1 + noise]], plans=[plan])


def test_tiny_consumption_at_high_elasticity_may_be_rounded_to_zero():
    def world(scarcity):
        eager = {"endowment": [1, 2 / scarcity]}
        return economy([eager, {"endowment": [1, 0], "utility": {"shares": [0.5, 0.5], "elasticity": 10}}], goods=2)

    assert accepted(world(200), p=[1, 100])
    assert not accepted(world(4), 1e-6, p=[1, 2])


def test_under_bliss_consuming_nothing_today_only_bounds_the_multiplier():
    # B, with nothing today, would borrow only above a bond price of β(K − c_1)/K = 0.8 β.
    for discount, optimal in [(1.3, True), (1.25, True), (1.2, False)]:
        poor = {"endowment": column(0, 1), "utility": BLISS, "discount": discount}
        world = economy([{"endowment": [1]}, poor], states=1, contracts=[[1]])
        assert accepted(world, q=[1]) == optimal


def test_under_bliss_consuming_nothing_in_a_state_only_bounds_the_multiplier():
    # B's state prices are 0.5β in s1 and at least 0.625β in s2, and must sum to the bond's price.
    for discount, optimal in [(0.5, True), (8 / 9, True), (0.9, False)]:
        poor = {"endowment": column(1, 1, 0), "utility": BLISS, "discount": discount}
        world = economy([{"endowment": [1]}, poor], states=2, contracts=[[1]])
        assert accepted(world, q=[1]) == optimal
        assert accepted(world, q=[1], plans=[{}, {"consumption": column(1, 1, 1e-13)}]) == optimal


@pytest.mark.parametrize("risk_aversion", [0.5, 1, 100])
def test_infinite_marginal_utility_is_allowed_only_where_no_trade_reaches(risk_aversion):
    utility = {"shares": [1], "risk_aversion": risk_aversion}
    for endowment, delivery, price, optimal in [
        ((1, 1, 0), (1, 0), 0.5, True),
        ((1, 1, 0), (1, 1), 1, False),
        ((0, 1, 0), (1, 1), 1, True),
        ((0, 1, 0), (1, 0), 0.5, False),
        ((0, 0, 0), (1, 1), 1, True),
    ]:
        poor = {"endowment": column(*endowment), "utility": utility}
        world = economy([{"endowment": [1]}, poor], states=2, contracts=[column(*delivery)])
        assert accepted(world, 1e-6, q=[price]) == accepted(world, q=[price]) == optimal


def test_an_agent_with_nothing_still_exploits_its_own_arbitrage():
    for output, optimal in [(0.9, True), (1.1, False)]:
        world = economy([{"endowment": [1]}, {"endowment": [0], "storage": [output]}], states=1, contracts=[[1]])
        assert accepted(world, 1e-6, q=[1]) == optimal


def test_an_agent_may_store_all_that_it_has_today():
    for gain, optimal in [(3, True), (1.1, False)]:
        world = economy([{"endowment": column(1, 0), "utility": BLISS}], states=1, storage=[gain])
        plan = {"consumption": column(0, gain), "retention": column(1, 0)}
        assert accepted(world, plans=[plan]) == optimal


def test_an_agent_may_retain_in_place_of_consuming():
    # Keeping the last unit yields 1 today and 1/2 tomorrow, and consuming it 1/ρ.
    for weight, optimal in [(0.9, True), (0.667, True), (0.666, False)]:
        utility = {"shares": [1], "retention_weight": weight}
        world = economy([{"endowment": [1], "utility": utility}], states=1, storage=[1])
        assert accepted(world, plans=[{"consumption": column(0, 2), "retention": column(1, 0)}]) == optimal


def test_bounded_multipliers_are_chosen_to_keep_retention_unattractive():
    # B has nothing tomorrow. Its state prices sum to 1, and storage pays in s1 alone, so s2 must take the rest.
    for weight, optimal in [(0.5, True), (0.9, False)]:
        utility = {"shares": [0.5, 0.5], "bliss": 5, "retention_weight": weight}
        storage = [np.eye(2).tolist(), np.zeros((2, 2)).tolist()]
        poor = {"endowment": [[1, 1], [0, 0], [0, 0]], "utility": utility, "discount": 0.3, "storage": storage}
        for order in (1, -1):
            world = economy(
                [{"endowment": [1, 1]}, poor | {"storage": storage[::order]}], goods=2, states=2, contracts=[[1, 0]]
            )
            assert accepted(world, q=[1]) == optimal


@pytest.mark.parametrize("unit", [1e-6, 1, 1e6])
def test_risk_aversion_of_300_neither_overflows_nor_blunts_the_check(unit):
    utility = {"shares": [1], "risk_aversion": 300}
    world = economy([{"endowment": column(unit, 2 * unit), "utility": utility}], states=1, contracts=[[1]])
    assert accepted(world, q=[2.0**-300])
    assert not accepted(world, 1e-6, q=[1.001 * 2.0**-300])


def test_a_good_that_does_not_exist_tomorrow_may_have_any_price():
    agent = {"endowment": [[1, 1], [1, 0]], "utility": {"shares": [[0.5, 0.5], [1, 0]]}}
    world = economy([agent], goods=2, states=1)
    for price in (0, 1, 50):
        assert accepted(world, p=[[1, 1], [1, price]])
        assert not accepted(world, p=[[1, 1], [1, price]], plans=[{"consumption": [[1, 1], [1, 1e-6]]}])


def test_a_liked_good_cannot_be_free():
    for elasticity in (0.5, 1, 2):
        world = economy([{"endowment": [1, 1], "utility": {"shares": [0.5, 0.5], "elasticity": elasticity}}], goods=2)
        assert not accepted(world, 1e-3, p=[1, 0])


@pytest.mark.parametrize("price", [0, 1e-75])
def test_a_liked_good_may_be_free_if_its_complement_is_better_invested(price):
    # However much g1 there is, the marginal utility of g0 today stays finite. Only a large harvest beats it.
    utility = {"shares": [0.5, 0.5], "elasticity": 0.2, "bliss": 100}
    for harvest, optimal in [(4, True), (1, False)]:
        farm = [{"name": "farm", "input": [1, 0], "output": [harvest] * 2}]
        world = economy([{"endowment": [1, 1], "utility": utility, "activities": farm}], goods=2, states=1)
        plan = {"consumption": [[0, 1], [1 + harvest] * 2], "activities": 1}
        assert accepted(world, p=[[1, price], [1, 1]], plans=[plan]) == optimal


def test_a_state_that_an_agent_thinks_impossible_is_sold_or_wasted():
    def world(*contracts):
        return economy([{"endowment": [1]}, {"endowment": [1], "beliefs": [1, 0]}], states=2, contracts=contracts)

    assert accepted(world())
    # B can sell its endowment in s2, so it must not consume it there.
    assert not accepted(world(column(0, 1)), 1e-3, q=[0.5])
    sold = [
        {"consumption": column(0.8, 1, 2), "portfolio": 1},
        {"consumption": column(1.2, 1, 0), "portfolio": -1},
    ]
    assert accepted(world(column(0, 1)), q=[0.2], plans=sold)


@pytest.mark.parametrize("kept", [0, 0.001])
def test_storing_little_of_a_good_whose_net_price_is_lost_in_rounding(kept):
    utility = {"shares": [0.9, 0.1], "retention_weight": 0.01}
    world = economy([{"endowment": [[9, 1 + kept], [9, 1 - kept]], "utility": utility}], 2, 1, storage=[0, 1])
    for noise in (-1e-13, 0, 1e-13):
        plan = {"consumption": [9, 1], "retention": [[0, kept], [0, 0]]}
        assert accepted(world, p=[[1, 1], [1, 1 + noise]], plans=[plan])


@pytest.mark.parametrize(("discount", "optimal"), [(0.9, True), (0.9995, True), (0.9996, False)])
def test_consuming_nothing_in_a_state_is_judged_by_the_best_bundle_there(discount, optimal):
    # B's index is 1.2126 today, and costs 4^0.2 times as much in the states. So its state prices sum to at least
    # β · 5 / (5 − 1.2126) / 4^0.2 = 1.000495 β.
    rich = {"endowment": [[1, 1], [4, 1], [4, 1]], "discount": 4}
    poor = {"endowment": [[1.6, 0.4], [0, 0], [0, 0]], "utility": {"shares": [0.8, 0.2], "bliss": 5}}
    world = economy([rich, poor | {"discount": discount}], goods=2, states=2, contracts=[[1, 0]])
    assert accepted(world, p=[[1, 1], [1, 4], [1, 4]], q=[1]) == optimal


def test_a_state_in_which_income_is_wasted_keeps_a_multiplier_of_zero():
    # B's state prices must sum to 1. That of s1 is only bounded below, and must take all that s2 cannot.
    for beliefs, endowment in [([1, 0], (1, 0, 1)), ([0, 1], (1, 1, 0))]:
        poor = {"endowment": column(*endowment), "utility": BLISS, "discount": 0.1, "beliefs": beliefs}
        assert accepted(economy([{"endowment": [1]}, poor], states=2, contracts=[[1]]), q=[1])
