"""Storage, activities, costly contracts and free goods, on economies that can be solved on paper."""

from fractions import Fraction

import pytest

from geicheck import prove
from tests.proof.economies import agent, contract, economy, enclosure_of, holds, lending, storing


def test_numbers_are_taken_as_written():
    enclosure = enclosure_of(economy(agent([[0.1, 0.7]], ["1/3", 0.2]), goods=2))
    assert holds(enclosure["p"][0][1], Fraction(3, 35))


def test_probabilities_are_rescaled_exactly():
    arrow = contract("arrow", [[1], [0], [0]])
    subject = economy(agent([1]), states=3, probabilities=[0.33] * 3, contracts=[arrow])
    enclosure = enclosure_of(subject)
    assert holds(enclosure["q"][0], "1/3")
    assert enclosure["interest_rate"] is None


@pytest.mark.parametrize(("returns", "stored"), [(0.9, "13/9"), (0.2, 0)])
def test_storage_is_used_only_if_it_pays(returns, stored):
    assert holds(enclosure_of(storing(returns))["agents"][0]["retention"][0][0], stored)


def test_storage_by_an_agent_far_poorer_than_any_tolerance_is_enclosed():
    subject = economy(agent([[1], [1]]), agent([[4e-13], [1e-13]]), states=1, storage=[0.9])
    assert holds(enclosure_of(subject)["agents"][1]["retention"][0][0], Fraction(13, 9 * 10**13))


def test_a_choice_exactly_on_the_edge_is_refused():
    proof = prove(economy(agent([[3], [1]]), states=1, storage=["1/3"]))
    assert proof.verdict == "not-proved"
    assert "A's storage of g0" in proof.reason


def test_only_the_better_activity_runs():
    activities = [{"name": name, "input": [1], "output": [output]} for name, output in [("poor", 1.5), ("good", 2)]]
    levels = enclosure_of(economy(agent([[4], [1]], activities=activities), states=1))["agents"][0]["activities"]
    assert levels[0] == ["0", "0"]
    assert holds(levels[1], "7/4")


def test_a_traded_costly_contract():
    enclosure = enclosure_of(lending(1))
    # The lender buys (3 − q) / 2q, the borrower sells (3(q − 1) − 1) / 2(q − 1), so 4q² − 8q + 3 = 0.
    assert holds(enclosure["q"][0], "3/2")
    assert holds(enclosure["agents"][0]["long"][0], "1/2")
    assert holds(enclosure["agents"][1]["short"][0], "1/2")
    assert holds(enclosure["interest_rate"], "-1/3")
    assert enclosure["sigma"] is None


def test_a_good_that_nobody_wants_is_free():
    assert enclosure_of(economy(agent([[1, 2]], [1, 0]), goods=2))["p"][0][1] == ["0", "0"]
