"""Derivatives, indices and rounding, each against a slow and obvious version."""

import math
import random
from decimal import Decimal
from fractions import Fraction

import numpy as np
import pytest
from flint import arb, ctx

from geicheck._parsing import exact_economy
from geicheck._planted import plant
from geicheck._proof import Interval
from geicheck._proof.balls import Dual, ball
from geicheck._proof.guessing import THRESHOLDS, Guess
from geicheck._proof.point import Point
from geicheck._proof.preferences import Index
from geicheck._proof.rounding import interval
from geicheck._proof.system import System


@pytest.mark.parametrize("family", ["ces", "retention-joint", "retention-separate", "mixed"])
def test_the_interval_jacobian_holds_every_secant(family):
    economy, planted = plant(family, 1)
    exact, generator = exact_economy(economy), random.Random(0)
    guess = Guess(exact, planted, THRESHOLDS[0])
    system = System(exact, guess.active_set())
    with ctx.workprec(200):
        centre = guess.start(system)
        box = [number + arb(0, 1e-9) for number in centre]
        moves = [arb(generator.uniform(-1e-9, 1e-9)) for _ in centre]
        moved = [number + move for number, move in zip(centre, moves, strict=True)]
        for over, before, after in zip(*(Point(system, at).equations() for at in (box, centre, moved)), strict=True):
            change = sum(slope * moves[index] for index, slope in over.slopes.items())
            assert change.overlaps(after.value - before.value)
            assert change.rad() < 1e-12


@pytest.mark.parametrize("elasticity", [Fraction(1, 4), Fraction(1), Fraction(3)])
def test_the_index_and_its_unit_cost_follow_the_format(elasticity):
    index = Index({0: Fraction(1, 5), 1: Fraction(7, 10)}, elasticity)
    shares, eta, prices = np.array([0.2, 0.7]), float(elasticity), np.array([0.8, 1.7])
    weights = shares / shares.sum()

    def f(bundles):
        if eta == 1:
            return np.prod(bundles**shares, axis=-1)
        inner = (weights ** (1 / eta) * bundles ** (1 - 1 / eta)).sum(axis=-1)
        return np.prod(weights**weights) * inner ** (eta / (eta - 1))

    logs = {good: Dual(arb(price).log()) for good, price in enumerate(prices)}
    assert float(index.log_value_and_slopes(logs)[0].exp().value) == pytest.approx(f(prices), rel=1e-12)
    spent = np.linspace(1e-4, 1 - 1e-4, 20_001)
    best = f(np.column_stack([spent, 1 - spent]) / prices).max() ** (1 / float(index.degree))
    assert float(index.log_unit_cost(logs).exp().value) == pytest.approx(1 / best, rel=1e-7)


@pytest.mark.parametrize("number", ["1/3", "-1/3", "1/10", "-1/10", "0", "7", "1e-30", "-2e-320", "1e-400", "1e25"])
def test_rounding_is_outwards(number):
    exact = Fraction(number)
    with ctx.workprec(300):
        enclosed = interval(ball(exact), 20)
    for low, high in (enclosed.as_strings(), enclosed.as_doubles(), map(repr, enclosed.as_doubles())):
        assert Fraction(low) <= exact <= Fraction(high)
    assert enclosed.high - enclosed.low < Decimal("1e-20")
    low, high = enclosed.as_doubles()
    assert high - low <= 4 * math.ulp(float(exact))


def test_a_number_too_small_for_any_fraction_is_still_enclosed():
    with ctx.workprec(300):
        enclosed = interval(arb(-1e16).exp(), 20)
    assert enclosed.low == 0 < enclosed.high


def test_a_digit_is_given_only_if_the_whole_interval_rounds_to_it():
    enclosed = Interval(Decimal("0.12449"), Decimal("0.12451"))
    assert enclosed.rounded(4) == Decimal("0.1245")
    assert enclosed.rounded(3) is None
