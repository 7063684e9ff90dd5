"""The optimal amounts of the goods that an agent holds next to none of, at given multipliers.

There a slope says little: it is infinite, or depends on the direction. So those amounts y are replaced by a solution of

    log ∂U/∂y = log (μ · net price),

found by the Gauss–Newton method in log y, at all nodes at once. For powers and CES indices the equations are nearly
linear. At the origin of an index with constant returns they have no solution, and least squares gives the best
direction: its residuals all have one sign, which says whether the bundle is worth buying.
"""

from typing import Any

import numpy as np

from geicheck._support.arrays import Array, Mask
from geicheck._verifier.accounts.ledger import NOISE
from geicheck._verifier.numerics.signed_logs import SignedLog, safe_log
from geicheck._verifier.optimality.certificate import SMALL_AMOUNT
from geicheck._verifier.optimality.formulas.first_order import Trial

# Zero starts at the first of these parts of supply. Below the second, an amount with a loss has fallen far enough.
START, NEGLIGIBLE = 1e-16, 1e-60
# The step in log y for finite differences, and the elasticity below which a slope counts as constant.
DIFFERENCE, FLAT = 1e-7, 1e-5
# A step changes an amount by at most the exponential of this. A node is done once its residuals would fall by less
# than the second figure's part.
LONGEST_STEP, LEAST_PROGRESS = 50.0, 1e-3
# The most steps, and the most if the trades show that the multipliers are far off anyway.
MOST_STEPS, FEW_STEPS = 40, 4


def with_optimal_small_amounts(trial: Trial, slack: float) -> Trial:
    """Each node keeps whichever amounts give the lesser errors. No net price is taken below `slack` times the price."""
    problem, errors = trial.problem, np.abs(trial.bundle_errors).max(axis=(1, 2))
    moving = problem.movable & ~problem.free & problem.bundles.is_small(trial.net_prices, slack)
    moving &= ((errors > NOISE) & (trial.log_multipliers > -np.inf))[:, None, None]
    # A loss at zero is no error, so only a gain or an amount that is not zero calls for a change.
    moving &= (moving & (np.abs(trial.bundle_errors) > NOISE)).any(axis=(1, 2), keepdims=True)
    if not moving.any():
        return trial
    trades = 0.0 if problem.choices is None else problem.choices.trades.errors(trial.log_multipliers)
    steps = FEW_STEPS if np.any(np.abs(trades) > SMALL_AMOUNT) else MOST_STEPS
    moved = trial.moved_to(_Equations(trial, moving, slack).solve(steps))
    # Equal errors go to the new amounts, whose proportions are the better guide for the next fit.
    worse = moving.any(axis=(1, 2)) & (np.abs(moved.bundle_errors).max(axis=(1, 2)) > errors)
    return trial.moved_to(trial.point.where(worse[:, None, None], moved.point)) if worse.any() else moved


class _Equations:
    """Arrays are node × amount, for the nodes and amounts of which any moves."""

    def __init__(self, trial: Trial, moving: Mask, slack: float) -> None:
        bundles, self.trial = trial.problem.bundles, trial
        self.nodes = np.flatnonzero(moving.any(axis=(1, 2)))
        self.place: tuple[Any, ...] = (self.nodes[:, None], *np.nonzero(moving.any(axis=0)))
        self.moving, self.lower = moving[self.place], SignedLog.of(np.where(moving, bundles.lower, 0.0)[self.place])
        self.log_scale = np.log(bundles.scale[self.place])
        self.start = self.log_scale + np.log(np.where(self.moving, np.maximum(bundles.sizes[self.place], START), 1.0))
        prices = np.maximum(trial.net_prices, slack * bundles.prices)[self.place]
        self.log_costs = trial.log_multipliers[self.nodes, None] + safe_log(prices)

    def solve(self, steps: int) -> SignedLog:
        logs, damping = self.start, np.ones(len(self.nodes))
        squares, step = self._gauss_newton(logs)
        for _ in range(steps):
            if not (active := damping * np.abs(step).max(axis=1) > NOISE / 100).any():
                break
            proposal = np.minimum(logs + damping[:, None] * step, self.log_scale)
            new_squares, new_step = self._gauss_newton(proposal)
            better = active & (new_squares < squares)
            logs, step = np.where(better[:, None], proposal, logs), np.where(better[:, None], new_step, step)
            squares, damping = np.where(better, new_squares, squares), np.where(better, 1.0, damping / 4)
            damping[damping < LEAST_PROGRESS] = 0.0
        return self._points(logs[None])[0]

    def _points(self, logs: Array) -> SignedLog:
        points = SignedLog.stack([self.trial.point] * len(logs), axis=0)
        points[:, *self.place] = (self.lower + SignedLog.exp(logs)).where(self.moving, self.trial.point[self.place])
        return points

    def _gauss_newton(self, logs: Array) -> tuple[Array, Array]:
        """The sum of squared residuals, and the next step."""
        shifts = DIFFERENCE * np.eye(logs.shape[1] + 1, logs.shape[1], -1)[:, None]
        evaluation = self.trial.problem.function.at(self._points(logs + shifts), self.trial.weights)
        values = evaluation.gradient()[0].log_positive_part[:, *self.place] - self.log_costs
        jacobian = np.moveaxis(values[1:] - values[0], 0, -1) / DIFFERENCE
        # An amount that loses is where it should be if having less of it would not raise its slope.
        counted = self.moving & np.isfinite(jacobian).all(axis=-1)
        counted &= (values[0] > 0) | (np.abs(jacobian.diagonal(axis1=1, axis2=2)) > FLAT)
        residuals = np.where(counted, values[0], 0.0)
        left, sizes, right = np.linalg.svd(np.where(counted[..., None], jacobian, 0.0))
        mendable = np.where(sizes > FLAT, (left * residuals[..., None]).sum(axis=1), 0.0)
        step = -(right * (mendable / np.maximum(sizes, FLAT))[..., None]).sum(axis=1) * self.moving
        step /= np.maximum(np.abs(step).max(axis=1, keepdims=True) / LONGEST_STEP, 1.0)
        squares = (residuals**2).sum(axis=1)
        step[(mendable**2).sum(axis=1) <= LEAST_PROGRESS**2 * squares] = 0.0
        step[(~counted | ((residuals <= 0) & (logs - self.log_scale < np.log(NEGLIGIBLE)))).all(axis=1)] = 0.0
        return np.where(evaluation.outside_domain[0, self.nodes], np.inf, squares), step
