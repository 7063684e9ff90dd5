"""The Jacobian over a box, against differences of the equations."""

import random

import pytest
from flint import arb, ctx

from geicheck._parsing import exact_economy
from geicheck._planted import plant
from geicheck._proof.guess import THRESHOLDS, Guess
from geicheck._proof.system import Point, System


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
