"""The index and its unit cost, against a slow and obvious version."""

from fractions import Fraction

import numpy as np
import pytest
from flint import arb

from geicheck._proof.arithmetic.balls import Dual
from geicheck._proof.utility.index import Index


@pytest.mark.parametrize("elasticity", [Fraction(1, 4), Fraction(1), Fraction(3)])
def test_the_index_and_its_unit_cost_follow_the_format(elasticity):
    index = Index({0: Fraction(1, 5), 1: Fraction(7, 10)}, elasticity)
    shares, eta, prices = np.array([0.2, 0.7]), float(elasticity), np.array([0.8, 1.7])
    weights = shares / shares.sum()

    def f(bundles):
        if eta == 1:
            return np.prod(bundles**shares, axis=-1)
        inner = (weights ** (1 / eta) * bundles ** (1 - 1 / eta)).sum(axis=-1)
        return np.prod(weights**weights) * inner ** (eta / (eta - 1))

    logs = {good: Dual(arb(price).log()) for good, price in enumerate(prices)}
    assert float(index.log_value_and_slopes(logs)[0].exp().value) == pytest.approx(f(prices), rel=1e-12)
    spent = np.linspace(1e-4, 1 - 1e-4, 20_001)
    best = f(np.column_stack([spent, 1 - spent]) / prices).max() ** (1 / float(index.degree))
    assert float(index.log_unit_cost(logs).exp().value) == pytest.approx(1 / best, rel=1e-7)
