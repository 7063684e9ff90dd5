"""A singular system is explained by what it leaves open."""

from tests.proof.economies import economy, formula, point, refusal_at


def test_plans_that_are_not_unique_are_named():
    subject = economy(formula([[1, 1]], "g0 + g1"), formula([[2, 2]], "g0 + g1"), goods=2)
    reason = refusal_at(subject, point([[1, 1]], [[1, 1]], [[2, 2]]))
    assert "'s consumption of g" in reason and "A proof needs a unique plan" in reason


def test_a_price_that_is_not_unique_is_named():
    subject = economy(formula([[1, 1]], "min(g0, g1)"), goods=2)
    assert "do not determine the price of g1 today" in refusal_at(subject, point([[1, 1]], [[1, 1]]))


def test_multipliers_that_are_not_unique_are_told_from_plans():
    subject = economy(formula([1], "today(log(g0)) + worst(log(g0))", "lifetime"), states=2)
    assert "Prices and plans may well be unique" in refusal_at(subject, point([[1]] * 3, [[1]] * 3))
