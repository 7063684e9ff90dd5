"""The theorem is handed wrong active sets and wrong boxes, and must refuse each."""

from dataclasses import replace
from fractions import Fraction

import pytest
from flint import arb, ctx

from geicheck import load, prove, solve
from geicheck._parsing import exact_economy
from geicheck._proof.algorithm import certify_system
from geicheck._proof.arithmetic.krawczyk import Krawczyk, newton
from geicheck._proof.guess import THRESHOLDS, Guess
from geicheck._proof.markets.assets import Asset, storage
from geicheck._proof.refusal import Refusal
from geicheck._proof.system import Point, System
from geicheck._proof.utility import Amount, Bundle
from tests.proof.economies import agent, contract, economy, lending, storing

CONSUMED = frozenset(Amount(Bundle(0, 0, "consumption"), good) for good in range(2))


@pytest.fixture(autouse=True)
def high_precision():
    with ctx.workprec(256):
        yield


def guessed(subject):
    exact, candidate = exact_economy(subject), solve(subject, "mcp")._candidate
    return exact, Guess(exact, candidate, THRESHOLDS[0])


def refusal(subject, **changes):
    """The reason given once the right active set, which is proved, has been changed."""
    exact, guess = guessed(subject)
    right = System(exact, guess.active_set())
    certify_system(right, guess.start(right), 20)
    with pytest.raises(Refusal) as caught:
        wrong = System(exact, replace(right.active, **changes))
        certify_system(wrong, guess.start(wrong), 20)
    return str(caught.value)


def test_storage_that_pays_cannot_be_held_at_zero():
    assert "may pay to raise A's storage" in refusal(storing(0.9), levels={})


def test_storage_that_does_not_pay_cannot_be_used():
    asset = storage(exact_economy(storing(0.2)), 0, 0, 0)
    assert "below zero" in refusal(storing(0.2), levels={asset: 0.1})


def test_a_contract_that_would_be_traded_cannot_be_shut():
    assert "may pay to raise" in refusal(lending(1), levels={})


def test_a_contract_that_is_not_redundant_cannot_be_left_out():
    first_only = {Asset(agent, 0, "portfolio", 0, {}): 0.0 for agent in range(2)}
    assert "span" in refusal(load("kubler-two-assets"), levels=first_only)


def test_retention_that_pays_cannot_be_held_at_zero():
    keeper = economy(agent([[1, 1]], [0.5, 0.5], bliss=2, retention_weight=0.6, retention="separate"), goods=2)
    assert "A's retention today" in refusal(keeper, amounts=CONSUMED, levels={})


def test_retention_with_infinite_marginal_utility_cannot_be_held_at_zero():
    keeper = economy(agent([[1]], [0.99], retention_weight=0.01))
    assert "A's retention today" in refusal(keeper, amounts=CONSUMED, levels={})


def test_a_shared_technology_that_is_not_spanned_needs_a_condition_for_each_agent():
    subject = economy(agent([[4], [1]]), agent([[8], [1]]), states=1, storage=[0.9])
    assert "may pay to raise A's storage" in refusal(subject, levels={storage(exact_economy(subject), 1, 0, 0): 3.4})


def scarce_ink():
    bond = contract("bond", [1, 0], issuing_cost=[0, 1])
    agents = agent([[3, 0.25], [1, 1]], [1, 0]), agent([[1, 0.25], [3, 1]], [1, 0])
    return economy(*agents, goods=2, states=1, contracts=[bond])


def test_a_scarce_input_cannot_be_free():
    net_positions = {Asset(agent, 0, "portfolio", 0, {}): 0.0 for agent in range(2)}
    assert "short supply" in refusal(scarce_ink(), free=frozenset({(0, 1), (1, 1)}), levels=net_positions)


def test_a_market_with_goods_in_it_cannot_have_its_price_chosen():
    assert "taken to be empty" in refusal(scarce_ink(), absent={(0, 1): Fraction(1, 2)})


@pytest.mark.parametrize("market", [(0, 0), (0, 1)])
def test_a_good_that_gives_utility_cannot_be_free(market):
    assert "positive price" in refusal(load("bde"), free=frozenset({market}))


def test_a_box_that_misses_the_equilibrium_is_refused():
    exact, guess = guessed(load("bde"))
    system = System(exact, guess.active_set())

    def equations(box):
        return Point(system, box).equations()

    centre = newton(equations, guess.start(system))
    radii = [arb(2) ** -40] * len(centre)
    assert Krawczyk(equations, centre).has_one_zero(radii)
    for index in range(len(centre)):
        moved = [*centre[:index], centre[index] + 1.01 * radii[index], *centre[index + 1 :]]
        assert not Krawczyk(equations, moved).has_one_zero(radii)


@pytest.mark.parametrize("subject", [storing(0.9), storing(0.25)])
def test_the_global_precision_is_put_back(subject):
    prove(subject, digits=200)
    assert ctx.prec == 256
