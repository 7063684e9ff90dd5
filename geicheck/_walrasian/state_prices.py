"""Positive state prices σ that give a node's contracts their prices: σ · payoffs = q."""

import numpy as np

from geicheck._support.arrays import Array
from geicheck._walrasian.numerics.logarithms import nonzero

STEPS = 100
LONGEST_STEP = 2.0
"""In log σ. The linear model of an exponential is good for little more."""
ROUNDING = 1e-14
FITTED = 1e-10
"""The relative miss of a price that still counts as a fit, and the least σ, as a part of its prior."""


def fitted(prior: Array, payoffs: Array, prices: Array) -> Array:
    """The σ near `prior` that fits `prices` best, for a batch of nodes. `payoffs` is node × child × contract.

    Each Newton step d in log σ minimises Σ σ d², the relative entropy to second order, subject to the linearised
    equations. Working in logarithms keeps σ positive. A price that no σ could give is left out.
    """
    has_gains, has_losses = (payoffs > 0).any(axis=1), (payoffs < 0).any(axis=1)
    possible = (has_gains & has_losses) | (has_gains & (prices > 0)) | (has_losses & (prices < 0))
    sigma, payoffs = prior, payoffs * possible[:, None]
    for _ in range(STEPS):
        values, gross = (np.einsum("nc,ncj->nj", sigma, one) for one in (payoffs, np.abs(payoffs)))
        misses = np.where(has_gains & has_losses, (prices - values) / gross, np.sign(values) * np.log(prices / values))
        misses, root = np.where(possible, misses, 0.0), np.sqrt(sigma)
        rows = payoffs.mT * root[:, None] / nonzero(gross)[:, :, None]
        if not ROUNDING < np.abs(misses).max(initial=0.0) < np.inf or not np.isfinite(rows).all():
            break
        norms = nonzero(np.linalg.norm(rows, axis=2))
        inverse = np.linalg.pinv(rows / norms[:, :, None], rtol=100 * ROUNDING)
        step = np.einsum("ncj,nj->nc", inverse, misses / norms) / root
        length = np.abs(step).max(axis=1, keepdims=True)
        sigma = sigma * np.exp(step / np.maximum(1.0, length / LONGEST_STEP))
        if length.max() < ROUNDING:
            break
    return sigma


def fits(sigma: Array, payoffs: Array, low: Array, high: Array) -> np.ndarray:
    """By node: whether σ is positive, and puts each contract's price between `low` and `high`."""
    values, gross = (np.einsum("nc,ncj->nj", sigma, one) for one in (payoffs, np.abs(payoffs)))
    return (np.abs(np.clip(values, low, high) - values) <= FITTED * gross).all(axis=1) & (sigma > 0).all(axis=1)


def within(prior: Array, payoffs: Array, low: Array, high: Array) -> Array | None:
    """At one node, a σ that puts each contract's price between `low` and `high`, or None if there is none."""
    from scipy.optimize import linprog

    gross, children = nonzero(np.maximum(prior @ np.abs(payoffs), np.abs(high))), len(prior)
    # The unknowns are t ≤ 1 and x ≥ 0, with σ = prior · (t + x). The largest t keeps σ away from 0.
    rows = (payoffs * prior[:, None] / gross).T
    rows, limits = np.column_stack([rows.sum(axis=1), rows]), np.append(high / gross, -low / gross)
    if not np.isfinite(rows).all() or not np.isfinite(limits).all():
        return None
    bounds = [(0, 1)] + [(0, None)] * children
    solution = linprog(-np.eye(1, 1 + children)[0], A_ub=np.vstack([rows, -rows]), b_ub=limits, bounds=bounds)
    if not solution.success or solution.x[0] < FITTED:
        return None
    sigma = prior * (solution.x[0] + np.maximum(solution.x[1:], 0.0))
    sigma = fitted(sigma[None], payoffs[None], np.clip(sigma @ payoffs, low, high)[None])
    return sigma[0] if fits(sigma, payoffs[None], low, high)[0] else None
