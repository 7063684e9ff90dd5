"""Utility as a formula: kinks, domains, satiation and free goods. All against closed forms."""

import numpy as np
import pytest

from geicheck._verifier import judge, welfare_gains
from tests.verifier.builders import broken, candidate, column, economy, formula

ARROW = [column(1, 0, 0), column(0, 1, 0), column(0, 0, 1)]


def optimal(text, endowment, tol=1e-9, goods=1, states=0, contracts=(), keys=(), **prices):
    """Whether one agent is content with its endowment."""
    world = economy([{"endowment": endowment, **formula(text, **dict(keys))}], goods, states, contracts)
    return not broken(world, candidate(world, **prices), tol)


def test_at_a_kink_any_price_between_the_two_slopes_is_right():
    prices = (0.499, 0.5, 1, 2, 2.001)
    verdicts = [optimal("min(2 * g0 + g1, g0 + 2 * g1)", [1, 1], goods=2, p=[1, price]) for price in prices]
    assert verdicts == [False, True, True, True, False]


@pytest.mark.parametrize("tol", [1e-9, 1e-6, 1e-3])
def test_weight_on_an_inactive_argument_counts_by_its_gap(tol):
    assert optimal("min(g0, g1)", [1, 1 + tol / 4], tol, goods=2)
    assert not optimal("min(g0, g1)", [1, 1 + 4 * tol], tol, goods=2)


@pytest.mark.parametrize(
    ("text", "right", "wrong"),
    [
        ("today(g0) + worst(g0)", [(1, 0, 0), (0.2, 0.3, 0.5)], [(0.2, 0.3, 0.501), (1.1, -0.1, 0)]),
        ("today(g0) + cvar(g0, 0.5)", [(2 / 3, 1 / 3, 0), (0.2, 0.3, 0.5)], [(0.667, 0.333, 0), (0.2, 0.3, 0.499)]),
        # The state prices are π (1 − 0.3 u), with E u = 0 and E u² ≤ 1.
        (
            "today(g0) + E(g0) - 0.3 * sqrt(var(g0))",
            [(1 / 3,) * 3, (0.455, 1 / 3, 2 / 3 - 0.455)],
            [(0.456, 1 / 3, 2 / 3 - 0.456)],
        ),
    ],
)
def test_full_insurance_is_optimal_at_a_set_of_state_prices(text, right, wrong):
    for q in right + wrong:
        for noise in (0, 1e-12):
            endowment = column(1, 1 + noise, 1, 1 - noise)
            assert optimal(text, endowment, states=3, contracts=ARROW, q=q) == (q in right), q


def test_the_weights_of_a_standard_deviation_are_the_least_that_fit():
    # A bond and a stock leave them open. The stock's discount may be up to 0.3 of its standard deviation.
    text, contracts = "today(g0) + E(g0) - 0.3 * sqrt(var(g0))", [[1], column(1, 2, 3, 6)]
    for discount, right in [(0.2999, True), (-0.2999, True), (0.3001, False)]:
        assert optimal(text, [1], states=4, contracts=contracts, q=[1, 3 - discount * 3.5**0.5]) == right


def test_states_that_are_not_the_worst_have_no_value_and_are_no_satiation():
    text, endowment = "today(log(g0)) + worst(log(g0))", column(1, 1, 2, 3)
    assert optimal(text, endowment, states=3, contracts=[[1]], q=[1])
    assert not optimal(text, endowment, states=3, contracts=[column(0, 1, 0)], q=[1e-3])


def test_kinks_in_many_states_are_fitted_at_once():
    # Each state's kink leaves its multiplier between 1 and 2, and today's is 1.
    for price, right in [(1.9, True), (2.001, False)]:
        world = economy([{"endowment": column(2, *[1] * 300), **formula("min(2 * g0, 1 + g0)")}], 1, 300, [[1]])
        assert judge(world, candidate(world, q=[price]), 1e-9).accepted == right


def test_a_false_root_outside_the_domain_is_rejected():
    # Below the pole the slope of −1 / (x − 5) is positive too.
    agents = [{"endowment": [4, 0], **formula("-1 / (g0 + g1 - 5)")}, {"endowment": [9, 9], **formula("g0 + g1")}]
    world = economy(agents, goods=2)
    judgement = judge(world, candidate(world), 1e-3)
    assert "agent A has a plan outside the domain" in judgement.message
    assert "agent A does not reach subsistence today" in judgement.cause


def test_an_agent_who_cannot_subsist_is_named():
    agents = [{"endowment": [0.5, 1], **formula("log(g0 - 1) + log(g1)")}, {"endowment": [9, 9]}]
    world = economy(agents, goods=2)
    judgement = judge(world, candidate(world, p=[1, 0.1]), 1e-3)
    assert judgement.errors["signs"] > 0.1
    assert "agent A does not reach subsistence today" in judgement.cause


@pytest.mark.parametrize("text", ["-(2 - g0)^2", "-(2^0.5 - sqrt(g0))^2", "today(g0) + E(g0) - var(g0)"])
def test_satiation_names_the_state(text):
    world = economy([{"endowment": column(1, 1, 4), **formula(text)}], states=2)
    judgement = judge(world, candidate(world), 0.5)
    assert not judgement.accepted
    assert "agent A is at or beyond its bliss point in state s2" in judgement.message


@pytest.mark.parametrize("price", [0, 1e-17])
@pytest.mark.parametrize("taken", [1, 1 - 1e-13, 2, 3])
def test_a_complement_in_surplus_is_free_whoever_takes_it(price, taken):
    world = economy([{"endowment": [1, 3], **formula("log(min(g0, g1))")}], goods=2)
    assert not broken(world, candidate(world, p=[1, price], plans=[{"consumption": [1, taken]}]))
    assert broken(world, candidate(world, p=[1, price], plans=[{"consumption": [1, 0.999]}]))


@pytest.mark.parametrize(
    ("term", "free"), [("1e-15 * log(g1)", False), ("- exp(-50 * g1)", False), ("- (1 - g1)^2", True)]
)
def test_a_good_is_free_only_if_more_of_it_is_no_better(term, free):
    text = "g0 " + ("+ " if term[0] != "-" else "") + term
    assert optimal(text, [1, 1 - 1e-13], goods=2, p=[1, 0]) == free


@pytest.mark.parametrize(
    ("text", "harmless"),
    [("sqrt(g0 * g1)", True), ("log(g0) + log(g1)", True), ("min(g0, g1)", True), ("g0^0.01 + min(g1, 9)", False)],
)
def test_an_agent_without_income_takes_a_free_good_unless_it_needs_a_complement(text, harmless):
    world = economy([{"endowment": [1, 1], **formula("min(g0, g1)")}, {"endowment": [0, 1], **formula(text)}], goods=2)
    assert judge(world, candidate(world, p=[1, 0]), 1e-9).accepted == harmless


def test_a_first_good_that_turns_out_free_is_named_with_the_good_to_put_first():
    world = economy([{"endowment": [3, 1], **formula("min(g0, g1)")}], goods=2)
    for taken in (1, 3):
        judgement = judge(world, candidate(world, p=[1, 1e17], plans=[{"consumption": [taken, 1]}]), 1e-6)
        assert not judgement.accepted
        assert "g0, seems to be free today" in judgement.cause
        assert "Put g1 first" in judgement.cause


def test_marginal_utility_may_be_far_outside_the_range_of_doubles():
    keys = {"may_be_negative": ["g0"]}
    for q, right in [(np.exp(-5), True), (1.0001 * np.exp(-5), False)]:
        assert optimal("-exp(-5000 * g0)", column(1, 1.001), 1e-6, states=1, contracts=[[1]], keys=keys, q=[q]) == right


def test_a_verdict_says_when_it_rests_on_assumed_concavity():
    world = economy([{"endowment": [1], **formula("(1 + g0) * log(1 + g0) - g0^2 + 9 * g0", assume_concave=True)}])
    judgement = judge(world, candidate(world), 1e-9)
    assert judgement.assumed_concave == ("A",)
    assert judgement.accepted
    assert "rests on assume_concave for 'A'" in judgement.message


def test_welfare_gains_of_a_formula_are_those_of_the_closed_form():
    world = economy([{"endowment": [1, 1]}, {"endowment": [1, 1], **formula("log(g0) + log(g1)")}], goods=2)
    old, new = (candidate(world, plans=[{"consumption": each}] * 2).plans for each in ([1, 1], [2, 8]))
    assert welfare_gains(world, old, new) == pytest.approx([0.75, 0.75])
    assert (welfare_gains(world, new, old) < 0).all()


@pytest.mark.parametrize(
    ("text", "level"),
    [
        ("today((g0^-4 - 1) / -4) + worst((g0^-4 - 1) / -4)", 1e5),
        ("today(1 - exp(-g0)) + cvar(1 - exp(-g0), 0.5)", 40),
        ("today(g0) + E(g0) - var(1e15 + g0)", 1),
        ("today(g0) + E(g0) - 0.2 * sqrt(var(1e15 + g0))", 1),
    ],
)
def test_a_constant_hides_no_difference_between_states(text, level):
    for ratio in (1, 1.01):
        endowment, fall = (
            column(level, level, level * ratio),
            {1e5: ratio**-5, 40: np.exp(40 - 40 * ratio), 1: 1}[level],
        )
        assert optimal(text, endowment, 1e-6, 1, 2, [column(1, 0), column(0, 1)], q=[0.5, 0.5 * fall]) == (ratio == 1)


def test_what_doubles_cannot_tell_apart_is_rejected():
    assert optimal("min(1e15 + g0, 1e15 + g1)", [1, 1], goods=2)
    for text in ("min(1e15 + g0, 1e15 + g1)", "min(log(1e15 + g0), log(1e15 + g1))"):
        assert not optimal(text, [1, 1.01], 1e-6, goods=2)
    variance = "today(g0) + E(g0) - E((1e15 + g0 - E(1e15 + g0))^2)"
    assert not optimal(variance, column(1, 1, 1.01), 1e-6, 1, 2, [column(1, 0), column(0, 1)], q=[0.5, 0.5])


def test_a_free_complement_on_its_kink_gets_no_weight_from_noise_in_a_trade():
    world = economy([{"endowment": [1, 1], **formula("log(min(g0, g1))")}], goods=2, states=2, contracts=[[1, 0]])
    for noise in (-1e-11, 1e-11):
        assert not broken(world, candidate(world, p=[1, 0], q=[1 + noise]))


def test_the_peak_of_a_free_good_may_be_a_tiny_part_of_its_supply():
    world = economy([{"endowment": [1, 1e5], **formula("g0 - (1 - g1)^2")}], goods=2)
    assert not broken(world, candidate(world, p=[1, 0], plans=[{"consumption": [1, 1 - 1e-15]}]))


def test_a_poor_agent_may_take_all_of_a_free_good_up_to_its_peak():
    poor = {"endowment": [1e-8, 0.1], **formula("log(g0) - (g1 / 0.1 - 1)^2")}
    world = economy([{"endowment": [1, 0], **formula("g0")}, poor], goods=2)
    assert not broken(world, candidate(world, p=[1, 0]))
