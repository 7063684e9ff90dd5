"""Keeping numbers finite at points that are far from any solution."""

import numpy as np

from geicheck._support.arrays import Array

_LARGEST = 1e150
"""Stands in for an overflow. The product of two such numbers is still finite."""


def finite(values: Array) -> Array:
    # Adding zero turns −0.0 into 0.0.
    return np.where(np.isnan(values), 0.0, np.minimum(np.maximum(values, -_LARGEST), _LARGEST)) + 0.0


def nonzero(divisors: Array) -> Array:
    """With 1 in place of 0."""
    return np.where(divisors == 0, 1.0, divisors)
