"""The power mean, which is both the quantity index and the price index of a CES utility."""

import numpy as np

from geicheck._support.arrays import Array

GEOMETRIC = 1e-100
"""Stands in for the exponent 0. The formula below is exact to rounding for any exponent this small."""


def log_power_mean(logs: Array, weights: Array, exponent: Array) -> tuple[Array, Array]:
    """log (Σ s xᵗ)^(1/t) over the last axis, and its derivatives in log x, which sum to 1."""
    if not exponent.any():
        return (weights * logs).sum(axis=-1), weights
    exponent = np.where(exponent == 0, GEOMETRIC, exponent)
    powers = np.where(weights > 0, exponent * logs, -np.inf)
    top = powers.max(axis=-1, keepdims=True)
    powers -= top
    terms = weights * np.exp(powers)
    total = terms.sum(axis=-1, keepdims=True)
    # Next to t = 0 the total is next to 1, and its logarithm needs the digits that expm1 keeps.
    shortfall = (weights * np.expm1(powers)).sum(axis=-1, keepdims=True)
    log_total = np.where(total > 0.5, np.log1p(np.maximum(shortfall, -0.5)), np.log(total))
    return ((top + log_total) / exponent)[..., 0], terms / total
