"""Amounts that add nothing and cost nothing."""

from fractions import Fraction

import pytest

from geicheck import prove
from geicheck._proof.utility import Amount, Bundle
from tests.proof.economies import agent, contract, economy, enclosure_of, formula, holds, point, refusal_at


@pytest.mark.parametrize("taken", [(1, 2), (1, 6), (2, 3)])
def test_a_free_complement_is_proved_for_one_choice_of_who_takes_it(taken):
    subject = economy(formula([[1, 4]], "min(g0, g1)"), formula([[2, 3]], "min(g0, g1)"), goods=2)
    proof = prove(subject, point([[1, 0]], [[1, taken[0]]], [[2, taken[1]]]))
    assert proof.enclosure["p"][0][1] == [0, 0]
    assert "The good is free" in proof.to_dict()["choices"][0]


def test_a_complement_in_short_supply_cannot_be_free():
    subject = economy(formula([[1, 0.999]], "min(g0, g1)"), goods=2)
    assert "short supply" in refusal_at(subject, point([[1, 0]], [[1, 1]]))


@pytest.mark.parametrize(
    "careless",
    [agent([1, 1, 3]) | {"beliefs": [1, 0]}, formula([1, 1, 3], "today(log(g0)) + worst(log(g0))", "lifetime")],
    ids=["impossible state", "not the worst state"],
)
def test_income_may_be_worthless_in_a_state(careless):
    subject = economy(careless, agent([2]), states=2, contracts=[contract("bond", [1])])
    enclosure = enclosure_of(subject, point([[1]] * 3, [[1], [1], [3]], [[2]] * 3, q=[1], portfolios=[[0], [0]]))
    assert holds(enclosure["q"][0], 1) and holds(enclosure["agents"][0]["consumption"][2][0], 3)
    assert holds(enclosure["sigma"][1], "1/2")  # B's, for A's is zero


def test_income_that_has_a_use_cannot_be_taken_for_worthless():
    subject, tomorrow = economy(formula([1, 2], "log(g0)"), states=1), Amount(Bundle(0, 1, "consumption"), 0)
    assert "makes no difference" in refusal_at(subject, point([[1]] * 2, [[1], [2]]), remainders=frozenset({tomorrow}))


def test_an_amount_that_has_a_price_cannot_be_chosen_at_will():
    subject = economy(formula([[2, 1]], "log(g0)"), formula([[2, 2]], "log(g0) + log(g1)"), goods=2)
    wasted = {Amount(Bundle(0, 0, "consumption"), 1): Fraction(1)}
    assert "makes no difference" in refusal_at(subject, point([[1, 1]], [[2, 1]], [[2, 2]]), indifferent=wasted)
