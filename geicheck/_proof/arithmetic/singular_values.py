"""How close a matrix of doubles is to singular, whatever the units of its rows and columns."""

import numpy as np

from geicheck._support.arrays import Array


def smallest_singular_value(matrix: Array) -> tuple[float, Array]:
    """The smallest singular value and its vector, once every row and column has a largest entry of 1."""
    for axis in (1, 0):
        sizes = np.abs(matrix).max(axis=axis, keepdims=True)
        matrix = matrix / np.where(sizes > 0, sizes, 1)
    _, singular_values, directions = np.linalg.svd(matrix, full_matrices=False)
    return float(singular_values[-1]), directions[-1]
