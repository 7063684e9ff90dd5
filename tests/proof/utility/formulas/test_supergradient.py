"""Kinks, zero amounts and cones, on economies that can be solved on paper, and their near misses."""

from fractions import Fraction

import pytest
from flint import ctx

from geicheck._parsing import exact_economy
from geicheck._proof.utility import Amount, Bundle, Kink, Pieces, terms_of
from tests.proof.economies import agent, contract, economy, enclosure_of, formula, holds, point, refusal_at

ARROWS = [contract("down", [1, 0]), contract("up", [0, 1])]


def with_pieces(subject, tied, below=()):
    """The first agent's only kink, with these active pieces."""
    with ctx.workprec(256):
        term = next(terms_of(exact_economy(subject)))
    (step,) = (index for index, step in enumerate(term.steps) if step.operation == "least")
    return {Kink(term.bundle, step): Pieces(below, tied)}


def kinked(price):
    """B sets the price. A sits on its kink if that is between 1/2 and 2, and else consumes one good only."""
    return economy(formula([[3, 1]], "min(2 * g0 + g1, g0 + 2 * g1)"), formula([[9, 9]], f"g0 + {price} * g1"), goods=2)


def on_the_kink(price):
    level = (3 + price) / (1 + price)
    return point([[1, price]], [[level, level]], [[12 - level, 10 - level]])


def test_a_kink_with_positive_weights_is_regular():
    consumption = enclosure_of(kinked(1.5), on_the_kink(1.5))["agents"][0]["consumption"]
    assert all(holds(amount, "9/5") for amount in consumption[0])


@pytest.mark.parametrize("price", [2, 2.000000000001, 0.499999999999])
def test_a_kink_with_a_weight_of_zero_or_less_is_refused(price):
    assert "At a kink of A's utility today" in refusal_at(kinked(price), on_the_kink(price))


def test_a_piece_that_is_not_the_least_is_refused():
    subject = economy(formula([[1, 2]], "min(2 * log(g0) + log(g1), log(g0) + 2 * log(g1))"), goods=2)
    assert holds(enclosure_of(subject, point([[1, 0.25]], [[1, 2]]))["p"][0][1], "1/4")
    assert "At a kink" in refusal_at(subject, point([[1, 1]], [[1, 2]]), pieces=with_pieces(subject, (1,)))


def test_a_max_is_a_kink_too():
    subject = economy(formula([[1, 3]], "log(g0) + log(g1) - max(g1 - 2, 0) / 12"), goods=2)
    assert holds(enclosure_of(subject, point([[1, 0.25]], [[1, 3]]))["p"][0][1], "1/4")


def tail_averse(level):
    taste = formula([1, 1, 2, 3, 4], f"today(g0) + E(g0) + cvar(g0, {level})", "lifetime")
    return economy(taste, states=4, contracts=[contract("second", [0, 1, 0, 0])])


@pytest.mark.parametrize(("level", "q"), [(0.5, "3/4"), (0.4, "5/8"), (0.25, "1/4"), (1, "1/2")])
def test_the_weights_of_a_cvar_may_fill_their_caps_exactly(level, q):
    candidate = point([[1]] * 5, [[1], [1], [2], [3], [4]], q=[float(Fraction(q))], portfolios=[[0]])
    assert holds(enclosure_of(tail_averse(level), candidate)["q"][0], q)


@pytest.mark.parametrize(("below", "tied"), [((), (0,)), ((1,), (0,)), ((0, 1), (2,)), ((0,), (2,))])
def test_wrong_pieces_of_a_cvar_are_refused(below, tied):
    subject, candidate = tail_averse(0.45), point([[1]] * 5, [[1], [1], [2], [3], [4]], q=[0.5], portfolios=[[0]])
    assert "At a kink" in refusal_at(subject, candidate, pieces=with_pieces(subject, tied, below))


def idle(index, price):
    """A has only g0, and would pay 1 for a unit of the index. B sets the prices of g1 and g2, in the ratio 1 to 4."""
    seller = formula([[1, 1, 1]], f"g0 + {price} * g1 + {4 * price} * g2")
    subject = economy(formula([[1, 0, 0]], f"g0 + {index}"), seller, goods=3)
    return subject, point([[1, price, 4 * price]], [[1, 0, 0]], [[1, 1, 1]])


# Each with the price at which a unit of the index costs exactly 1.
INDICES = [("sqrt(g1 * g2)", 1 / 4), ("min(g1, g2)", 1 / 5), ("g1 * g2 / (g1 + g2)", 1 / 9), ("g1 + g2 / 2", 1)]


@pytest.mark.parametrize(("index", "critical"), INDICES)
def test_an_index_stays_at_zero_only_if_its_cheapest_unit_does_not_pay(index, critical):
    assert enclosure_of(*idle(index, critical * 1.00001))["agents"][0]["consumption"][0][1:] == [["0", "0"]] * 2
    assert "It may pay to raise A's consumption of g" in refusal_at(*idle(index, critical * 0.999999999))


def test_an_index_of_degree_below_one_cannot_stay_at_zero():
    subject, candidate = idle("(g1 * g2)^0.49", 100)
    held = [Amount(Bundle(0, 0, "consumption"), 0), *(Amount(Bundle(1, 0, "consumption"), good) for good in range(3))]
    assert "domain" in refusal_at(subject, candidate, amounts=frozenset(held))
    low, high = map(float, enclosure_of(subject, candidate)["agents"][0]["consumption"][0][1])
    assert 0 < low <= high < 1e-100


def test_full_insurance_at_a_cone_point_is_refused_and_named():
    averse = formula([1, 1, 3], "today(g0) + E(g0) - 0.2 * sqrt(var(g0))", "lifetime")
    subject = economy(averse, agent([9], risk_aversion=0), states=2, contracts=ARROWS)
    candidate = point([[1]] * 3, [[1], [2], [2]], [[9], [8], [10]], q=[0.5, 0.5], portfolios=[[1, -1], [-1, 1]])
    assert "where it has no derivative" in refusal_at(subject, candidate)
