"""Arithmetic in logarithms, for numbers that span more than the range of a double."""

import numpy as np

from geicheck._support.arrays import Array

LOG_RANGE = 250.0
"""The largest logarithm of a ratio, so that a product of two ratios is a double."""
UNDERFLOW = 1e-200
"""A curvature below this counts as none, so that its inverse is a double."""
GEOMETRIC = 1e-100
"""Stands in for the exponent 0 of a power mean. The formula is exact to rounding for any exponent this small."""


def nonzero(values: Array) -> Array:
    """The values with 1 in place of 0, as a divisor of entries that carry no weight."""
    return values + (values == 0)


def logistic(log_odds: Array) -> Array:
    return np.exp(-np.logaddexp(0.0, -log_odds))


def safe_log(values: Array) -> Array:
    """The logarithm, with 0 for the entries that are 0 and so carry no weight."""
    return np.log(np.where(values > 0, values, 1.0))


def ratio_from_logs(log_numerator: Array, log_denominator: Array) -> Array:
    return np.exp(np.maximum(np.minimum(log_numerator - log_denominator, LOG_RANGE), -LOG_RANGE))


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
    total_less_one = (weights * np.expm1(powers)).sum(axis=-1, keepdims=True)
    log_total = np.where(total > 0.5, np.log1p(np.maximum(total_less_one, -0.5)), np.log(total))
    return ((top + log_total) / exponent)[..., 0], terms / total
