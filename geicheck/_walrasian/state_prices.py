"""Positive state prices σ that give contracts their prices: σ · payoffs = q."""

import numpy as np
from scipy.optimize import linprog

from geicheck._support.arrays import Array

STEPS = 100
LONGEST_STEP = 2.0
"""In log σ. The linear model of an exponential is good for little more."""
ROUNDING = 1e-14
FITTED = 1e-10
"""The relative miss of a price that still counts as a fit, and the least σ, as a part of its prior."""


def fitted(prior: Array, payoffs: Array, prices: Array) -> Array:
    """The σ near `prior` that fits the positive `prices` best. `payoffs` is state × contract.

    Each Newton step d in log σ minimises Σ σ d², the relative entropy to second order, subject to the linearised
    log(σ · payoffs) = log q. Working in logarithms keeps σ positive.
    """
    sigma = prior
    for _ in range(STEPS):
        values = sigma @ payoffs
        misses = np.log(prices / values)
        if not ROUNDING < np.abs(misses).max(initial=0.0) < np.inf:
            break
        root = np.sqrt(sigma)
        rows = payoffs.T * root / values[:, None]
        norms = np.linalg.norm(rows, axis=1)
        step = np.linalg.lstsq(rows / norms[:, None], misses / norms, rcond=100 * ROUNDING)[0] / root
        length = np.abs(step).max()
        sigma = sigma * np.exp(step / max(1.0, length / LONGEST_STEP))
        if length < ROUNDING:
            break
    return sigma


def within(prior: Array, payoffs: Array, low: Array, high: Array) -> Array | None:
    """A σ that puts each contract's price between `low` and `high`, or None if there is none."""
    rows, states = (payoffs * prior[:, None] / high).T, len(prior)
    # The unknowns are t ≤ 1 and x ≥ 0, with σ = prior · (t + x). The largest t keeps σ away from 0.
    rows = np.column_stack([rows.sum(axis=1), rows])
    solution = linprog(
        -np.eye(1 + states)[0],
        A_ub=np.vstack([rows, -rows]),
        b_ub=np.append(np.ones(len(high)), -low / high),
        bounds=[(0, 1)] + [(0, None)] * states,
    )
    if not solution.success or solution.x[0] < FITTED:
        return None
    sigma = prior * (solution.x[0] + np.maximum(solution.x[1:], 0.0))
    sigma = fitted(sigma, payoffs, np.clip(sigma @ payoffs, low, high))
    prices = sigma @ payoffs
    return sigma if (np.abs(np.clip(prices, low, high) / prices - 1) < FITTED).all() else None
