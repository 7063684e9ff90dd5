"""Retention, bliss points and rounded shares, on economies that can be solved on paper."""

from fractions import Fraction

import pytest

from geicheck import prove
from tests.proof.economies import agent, economy, enclosure_of, holds


@pytest.mark.parametrize(("weight", "kept"), [(0.5, 0), (2, 1)])
@pytest.mark.parametrize("elasticity", [0.5, 1, 3])
def test_joint_retention_takes_all_or_nothing(weight, kept, elasticity):
    keeper = agent([[1, 1]], [0.25, 0.75], retention_weight=weight, elasticity=elasticity)
    plan = enclosure_of(economy(keeper, goods=2))["agents"][0]
    assert holds(plan["retention"][0][1], kept)
    assert holds(plan["consumption"][0][1], 1 - kept)


def test_separate_retention_takes_its_share():
    keeper = agent([[1, 2]], [0.25, 0.75], retention_weight=0.5, retention="separate")
    assert holds(enclosure_of(economy(keeper, goods=2))["agents"][0]["retention"][0][1], "2/3")


def test_one_complement_may_be_stored_while_the_index_stays_at_zero():
    keeper = agent([[8, 1], [1, 1]], [0.5, 0.5], elasticity=0.5, retention_weight=0.01)
    retention = enclosure_of(economy(keeper, goods=2, states=1, storage=[1, 0]))["agents"][0]["retention"]
    assert holds(retention[0][0], "7/2")
    assert retention[0][1] == ["0", "0"]


def test_retention_far_below_any_tolerance_is_enclosed():
    """With f = c^0.99, retention is ρ^100 times consumption."""
    enclosure = enclosure_of(economy(agent([[1]], [0.99], retention_weight=0.01)))
    low, high = map(Fraction, enclosure["agents"][0]["retention"][0][0])
    assert 0 < low <= Fraction(1, 10**200 + 1) <= high < Fraction(2, 10**200)


@pytest.mark.parametrize("share", [0.4999999999999999, 0.5000000000000001])
@pytest.mark.parametrize("retention", ["joint", "separate"])
def test_shares_that_miss_one_by_rounding_are_proved_as_written(share, retention):
    keeper = agent([[1, 1]], [0.5, share], bliss=5, retention_weight=0.1, retention=retention)
    assert holds(enclosure_of(economy(keeper, goods=2))["p"][0][1], 2 * Fraction(str(share)))


def test_a_stationary_point_of_a_utility_that_is_not_concave_is_refused():
    def keeping(share):
        keeper = agent([[4, 4], [1, 1]], [0.5, share], retention_weight=0.5)
        return economy(keeper, goods=2, states=1, storage=[0.9, 0.9])

    assert prove(keeping(0.5)).verdict == "proved"
    proof = prove(keeping(0.5000000000000001))
    assert proof.verdict == "not-proved"
    assert "not concave" in proof.reason


def test_a_satiated_agent_is_refused():
    plans = [{"consumption": [[2, 2]]}]
    subject = economy(agent([[2, 2]], [0.5, 0.5], bliss=2), goods=2)
    assert prove(subject, {"p": [[1, 1]], "q": [], "agents": plans}).verdict == "not-proved"
