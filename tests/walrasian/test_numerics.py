"""The power mean in logarithms."""

import numpy as np
import pytest

from geicheck._walrasian.numerics.logarithms import log_power_mean


@pytest.mark.parametrize("exponent", [-9.0, -0.5, 0.9])
def test_the_power_mean_matches_its_definition(exponent):
    values, weights = np.array([0.5, 2.0, 7.0]), np.array([0.25, 0.75, 0.0])
    mean, parts = log_power_mean(np.log(values), weights, np.array([exponent]))
    terms = weights * values**exponent
    assert np.exp(mean) == pytest.approx(terms.sum() ** (1 / exponent), rel=1e-14)
    np.testing.assert_allclose(parts, terms / terms.sum(), rtol=1e-14)


def test_the_power_mean_keeps_its_digits_next_to_the_geometric_mean():
    logs, weights, exponent = np.log([1e-6, 1e6]), np.array([0.25, 0.75]), 1e-12
    variance = weights @ (logs - weights @ logs) ** 2
    mean = log_power_mean(logs, weights, np.array([exponent]))[0]
    assert mean == pytest.approx(weights @ logs + exponent * variance / 2, abs=1e-14)
