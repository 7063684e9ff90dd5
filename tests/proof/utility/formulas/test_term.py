"""Domains, satiation, assumed concavity, and the bundled economies written as formulas."""

import numpy as np
import pytest
from flint import arb, ctx

from geicheck import Economy, load, prove, solve
from geicheck._parsing import exact_economy
from geicheck._parsing.formulas.shares import with_formulas
from geicheck._proof.algorithm import certify_system
from geicheck._proof.refusal import Refusal
from geicheck._proof.system import ActiveSet, System
from geicheck._proof.utility import Amount, Bundle
from tests.proof.economies import agent, contract, economy, enclosure_of, formula, holds, point, refusal_at


@pytest.mark.parametrize(
    "name", ["bde", "schmedders-endowments", "retention", "kubler-two-assets", "xu-arrow", "kehoe"]
)
def test_a_bundled_economy_is_proved_as_formulas_too(name):
    result = solve(name)
    proof = prove(Economy.from_dict(with_formulas(load(name))), result._candidate)
    assert (proof.verdict, proof.to_dict()["format"]) == ("proved", 2)
    assert np.mean(proof.enclosure["p"], axis=-1) == pytest.approx(result.p, rel=1e-8)


def false_root():
    """A cannot afford 2 of g1. Yet with g1 = 1 and p = 1, the slope of −1 / (g1 − 2) is 1, and all conditions hold."""
    return economy(formula([[0.5, 1]], "g0 - 1 / (g1 - 2)"), formula([[5, 5]], "g0 + g1"), goods=2)


def test_a_false_root_outside_the_domain_is_refused():
    assert "outside the domain of A's utility" in refusal_at(false_root(), point([[1, 1]], [[0.5, 1]], [[5, 5]]))


def test_the_theorem_refuses_that_root_without_help_from_the_guess():
    amounts = frozenset(Amount(Bundle(owner, 0, "consumption"), good) for owner in range(2) for good in range(2))
    active = ActiveSet(frozenset(), amounts, {}, {}, frozenset(), {}, {}, frozenset(), {})
    with ctx.workprec(256), pytest.raises(Refusal, match="outside the domain"):
        root = [arb(number).log() for number in (1, 1, 0.5, 1, 5, 5, 1)]
        certify_system(System(exact_economy(false_root()), active), root, 20)


def test_constants_are_exact_or_enclosed():
    subject = economy(
        formula([[1, 3]], "a * log(g0) + 0.1 * sqrt(4) * log(g1 - 2^-1)", parameters={"a": "1/3"}), goods=2
    )
    assert holds(enclosure_of(subject, point([[1, 0.24]], [[1, 3]]))["p"][0][1], "6/25")


def test_consumption_may_be_negative_only_where_that_is_allowed():
    def borrowing(**utility):
        return economy(formula([[1, 0]], "g0 + 3 * log(g1)", **utility), formula([[9, 9]], "g0 + g1"), goods=2)

    unbounded, bounded = point([[1, 1]], [[-2, 3]], [[12, 6]]), point([[1, 1]], [[0, 1]], [[10, 8]])
    assert holds(enclosure_of(borrowing(may_be_negative=["g0"]), unbounded)["agents"][0]["consumption"][0][0], -2)
    assert holds(enclosure_of(borrowing(), bounded)["agents"][0]["consumption"][0][1], 1)
    positive = frozenset(Amount(Bundle(owner, 0, "consumption"), good) for owner, good in [(0, 1), (1, 0), (1, 1)])
    assert "may be negative" in refusal_at(borrowing(may_be_negative=["g0"]), bounded, amounts=positive)


def test_a_plan_beyond_a_bliss_point_is_refused():
    subject = economy(formula([[9], [1]], "-(2 - sqrt(g0))^2"), states=1)
    assert "bliss point today" in refusal_at(subject, point([[1], [1]], [[9], [1]]))
    subject = economy(formula([[1], [9]], "-(2 - sqrt(g0))^2"), states=1)
    assert "bliss point in state s1" in refusal_at(subject, point([[1], [1]], [[1], [9]]))


def test_falling_utility_is_named_with_its_state():
    subject = economy(formula([1, 1, 9], "today(g0) + E(g0) - var(g0)", "lifetime"), states=2)
    assert "falls with A's consumption of g0 in state s2" in refusal_at(subject, point([[1]] * 3, [[1], [1], [9]]))


def test_a_good_may_be_free_because_nobody_wants_more():
    subject = economy(formula([[1, 3]], "log(g0) + 2 * g1 - g1^2"), goods=2)
    enclosure = enclosure_of(subject, point([[1, 0]], [[1, 1]]))
    assert enclosure["p"][0][1] == ["0", "0"] and holds(enclosure["agents"][0]["consumption"][0][1], 1)


def test_assumed_concavity_makes_the_proof_conditional():
    def reason(text):
        subject = economy(formula([[1]], text, assume_concave=True))
        proof = prove(subject, point([[1]], [[1]]))
        assert proof.verdict == "proved"
        return proof.reason

    assert "conditional" not in reason("log(g0)")
    assert "conditional" in (doubtful := reason("g0 * log(1 + 1 / g0)"))
    assert "`assume_concave`" in doubtful and "if A's utility is concave" in doubtful


def test_recursive_utility_gives_the_price_of_its_euler_equation():
    """With ψ = 2, γ = 0 and δ = 1, √V is √c plus the root of the mean of V at the children.

    V is 4 in s1 and 196 in s2, with mean 100. A unit in s is worth π_s √(V_s / 100) / √c_s today: 0.1 and 0.175.
    """
    consumption = [[1], [1], [16], [1], [100]]
    taste = agent(consumption, risk_aversion=0, intertemporal_elasticity=2)
    subject = economy(taste, states=4, parents=["today", "today", "s1", "s2"], contracts=[contract("bond", [1])])
    plan = {"consumption": consumption, "portfolio_by_node": [[0]] * 5}
    enclosure = enclosure_of(subject, {"p": [[1]] * 5, "q_by_node": [[0.275], [1], [0.4], [0], [0]], "agents": [plan]})
    assert holds(enclosure["q"][0], "0.275") and holds(enclosure["q_by_node"][2][0], "0.4")
    assert holds(enclosure["sigma"][3], "0.07")
