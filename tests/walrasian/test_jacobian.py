"""The exact derivatives against finite differences."""

import numpy as np
import pytest

import geicheck
from geicheck._walrasian import smoothing, starts
from geicheck._walrasian.agents.newton import Guess
from geicheck._walrasian.jacobian import LinearModel
from geicheck._walrasian.prices import Point
from tests.walrasian.builders import everything

STEP = 1e-6
SMOOTHING = smoothing.COLD._replace(proximal_weight=5.0)
"""Keeps every choice below 1, where the proximal weight does not depend on the centre."""


def model_off_equilibrium(economy, span_is_unknown):
    market = starts.market_of(economy)
    rng = np.random.default_rng(0)
    coordinates = starts.generic_start(market)
    directions = np.linalg.qr(rng.normal(size=(len(economy.states), 2)))[0] if span_is_unknown else None
    point = Point(coordinates + rng.normal(0, 0.05, len(coordinates)), 2, directions)
    rough = market.outcome(point, Guess.at(starts.generic_amounts(market.population), SMOOTHING)).optimum
    guess = rough.recentred(SMOOTHING)._replace(log_scale=rough.regulariser.log_scale, centre=rough.regulariser.centre)
    return LinearModel(market, market.outcome(point, guess), SMOOTHING, fixed_scale=True), guess


@pytest.mark.parametrize("span_is_unknown", [False, True], ids=["real contracts", "span as unknown"])
@pytest.mark.parametrize("economy", [geicheck.load("bde"), everything()], ids=["bde", "everything"])
def test_the_jacobian_matches_central_differences(economy, span_is_unknown):
    model, guess = model_off_equilibrium(economy, span_is_unknown)
    markets = len(model.market.space.priced) + len(model.market.population.choices.contracts)
    zero = np.zeros(model.jacobian.shape[1])
    for column, step in enumerate(STEP * np.eye(len(zero))):
        up, down = (model.market.outcome(model.point_after(sign * step), guess) for sign in (1, -1))
        slope = (up.imbalance - down.imbalance)[:markets] / (2 * STEP)
        np.testing.assert_allclose(model.jacobian[:markets, column], slope, rtol=1e-5, atol=1e-6)
        moved = (up.optimum.variables.amounts - down.optimum.variables.amounts) / 2
        predicted = model.agents_step(step)[0] - model.agents_step(zero)[0]
        np.testing.assert_allclose(predicted, moved, rtol=1e-5, atol=1e-6 * STEP)


def test_the_rows_that_tie_the_span_to_the_payoffs_give_the_slope_of_their_norm():
    model, guess = model_off_equilibrium(everything(), span_is_unknown=True)
    rows = slice(-model.outcome.complement.shape[1] * len(model.market.payoffs.contracts), None)
    gradient = 2 * model.outcome.imbalance[rows] @ model.jacobian[rows]
    for column, step in enumerate(STEP * np.eye(len(gradient))):
        up, down = (model.market.outcome(model.point_after(sign * step), guess).imbalance[rows] for sign in (1, -1))
        assert gradient[column] == pytest.approx((up @ up - down @ down) / (2 * STEP), abs=1e-7)
