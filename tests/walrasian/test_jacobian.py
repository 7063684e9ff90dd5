"""The exact derivatives against finite differences, and the least squares on the tree against the dense one."""

import numpy as np
import pytest

import geicheck
from geicheck._planted import plant
from geicheck._walrasian import smoothing, sparse_model, starts
from geicheck._walrasian.jacobian import LinearModel
from geicheck._walrasian.numerics.newton import Guess
from geicheck._walrasian.prices import Point
from tests.walrasian.builders import everything, everything_on_a_tree

STEP = 1e-6
ECONOMIES = {
    "bde": lambda: geicheck.load("bde"),
    "everything": everything,
    "tree": everything_on_a_tree,
    "lifetime": lambda: plant("non-additive", 3)[0],
    "kinked": lambda: plant("kinked", 2)[0],
}


def model_off_equilibrium(name, span_is_unknown=False):
    """With guesses that solve the same smoothed problems at any nearby point."""
    market, rng = starts.market_of(ECONOMIES[name]()), np.random.default_rng(0)
    coordinates = starts.generic_start(market)
    coordinates[market.space.unknowns] += rng.normal(0, 0.05, len(market.space.unknowns))
    point = Point(coordinates, market.generic_ranks)
    if span_is_unknown:
        elsewhere = coordinates + rng.normal(0, 0.5, len(coordinates))
        point = point._replace(directions=market.span_at(market.space.prices(elsewhere, 1e-3)).svd.left)
    rough = market.outcome(point, [Guess.at(batch.box, batch.typical, smoothing.COLD) for batch in market.batches])
    guesses = [
        one.recentred(smoothing.COLD)._replace(log_scale=one.regulariser.log_scale, centre=one.regulariser.centre)
        for one in rough.optima
    ]
    model = LinearModel(market, market.outcome(point, guesses), None)
    return model, guesses


def random_steps(model, count=2):
    steps = np.zeros((count, model.size))
    steps[:, model.unknowns] = np.random.default_rng(1).normal(size=(count, len(model.unknowns)))
    return STEP * steps


@pytest.fixture(autouse=True)
def _quiet():
    with np.errstate(all="ignore"):
        yield


@pytest.mark.parametrize(
    ("name", "span_is_unknown"), [(name, False) for name in ECONOMIES] + [("everything", True), ("tree", True)]
)
def test_the_jacobian_matches_central_differences(name, span_is_unknown):
    model, guesses = model_off_equilibrium(name, span_is_unknown)
    market, jacobian = model.market, model.dense[0]
    markets = model.rows < len(market.space.markets)
    for step in random_steps(model):
        up, down = (market.outcome(model.point_after(sign * step), guesses) for sign in (1, -1))
        slope, predicted = (up.imbalance - down.imbalance)[model.rows] / 2, jacobian @ step[model.unknowns]
        np.testing.assert_allclose(predicted[markets], slope[markets], rtol=1e-5, atol=1e-6 * STEP)
        # The complement of the span has no one basis, so its rows are compared through their norm.
        outside = [one.imbalance[model.rows][~markets] for one in (up, down, model.outcome)]
        change = (outside[0] @ outside[0] - outside[1] @ outside[1]) / 4
        assert outside[2] @ predicted[~markets] == pytest.approx(change, abs=1e-6 * STEP)
        responses = zip(model.responses(step), model.responses(-step), up.optima, down.optima, strict=True)
        for (more, _), (less, _), higher, lower in responses:
            chosen = np.isfinite(higher.box.lower)
            moved = higher.variables.amounts - lower.variables.amounts
            np.testing.assert_allclose((more - less)[chosen], moved[chosen], rtol=1e-5, atol=1e-5 * STEP)


@pytest.mark.parametrize("name", ECONOMIES)
def test_the_least_squares_on_the_tree_is_the_dense_one(name, monkeypatch):
    model, _ = model_off_equilibrium(name)
    target = np.zeros(len(model.outcome.imbalance))
    dense, _ = model.least_squares(target, damping=1e-4)
    monkeypatch.setattr(sparse_model, "is_quicker", lambda _: True)
    np.testing.assert_allclose(model.least_squares(target, damping=1e-4)[0], dense, rtol=1e-5, atol=1e-7)
