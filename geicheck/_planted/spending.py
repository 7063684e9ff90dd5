"""The consumption and retention at which an agent's marginal rates of substitution are the chosen ones.

The index f is homogeneous of some degree d, so spending m on the cheapest bundle yields f = (m/P)^d, with
P the price of a bundle with f = 1. The marginal utility of income at a node is then v′(f) d f^(1−1/d) / P.
"""

from dataclasses import replace

import numpy as np

from geicheck._planted.tastes import Taste
from geicheck._planted.valuations import TIE
from geicheck._primitives import Utility
from geicheck._support.arrays import Array

BISECTIONS = 70
"""Enough to bring a range of logarithms down to rounding error."""
LOG_RANGE = 200.0
"""How far below the bliss point, in logarithms, an index is sought."""


def spend(taste: Taste, p: Array, retention_prices: Array, state_prices: Array) -> tuple[Array, Array]:
    """Consumption and enjoyed retention, each node × good.

    `retention_prices` are p, less today what a retained unit returns tomorrow.
    """
    utility, weight = taste.utility, taste.utility.retention_weight
    consumed, price = _unit_bundle(utility, p)
    retained, retention_price = _unit_bundle(utility, retention_prices if weight else p)
    if weight and utility.retention == "joint":
        of_consumed, of_retained = _joint_mix(taste, price, retention_price)
        consumed, retained = of_consumed[:, None] * consumed, of_retained[:, None] * retained
        price = of_consumed * price + of_retained * retention_price

    # λ_n × (marginal utility of income at n) = μ π_n, with μ such that the leanest node has the chosen level.
    relative = np.concatenate([[1.0], state_prices]) / taste.weights
    income_value = relative * _slope(utility, np.array(taste.level)) / (relative * price).max()
    bundles = _bundles_at_slope(utility, income_value * price)
    if not weight:
        kept = np.zeros_like(bundles)
    elif utility.retention == "joint":
        kept = bundles
    else:
        kept = _bundles_at_slope(utility, income_value * retention_price / weight)
    return bundles[:, None] * consumed, kept[:, None] * retained


def with_tie(taste: Taste, p: Array, retention_prices: Array) -> Taste:
    """Set ρ so that retaining and consuming are equally good today, if the agent is to do both."""
    utility = taste.utility
    if taste.retained_at_tie is None or _degree(utility) < 1:
        return taste
    weight = _unit_bundle(utility, retention_prices)[1][0] / _unit_bundle(utility, p)[1][0]
    return replace(taste, utility=replace(utility, retention_weight=weight))


def _degree(utility: Utility) -> float:
    """d."""
    return round(float(utility.shares[0].sum()), 12) if utility.elasticity == 1 else 1.0


def _unit_bundle(utility: Utility, prices: Array) -> tuple[Array, Array]:
    """The cheapest bundle with f = 1 at each node (node × good), and its price P."""
    shares = utility.shares / utility.shares.sum(axis=1, keepdims=True)
    eta = utility.elasticity
    outlays = shares * prices ** (1 - eta)
    total = outlays.sum(axis=1)
    mean_price = (prices**shares).prod(axis=1) if eta == 1 else total ** (1 / (1 - eta))
    price = mean_price / (shares**shares).prod(axis=1)
    return (price / total)[:, None] * outlays / prices, price


def _joint_mix(taste: Taste, price: Array, retention_price: Array) -> tuple[Array, Array]:
    """The cheapest numbers of consumed and of retained bundles with f(c) + ρ f(w) = 1, by node."""
    degree, weight = _degree(taste.utility), taste.utility.retention_weight
    appeal = weight * price / retention_price
    consumed = np.ones_like(price)
    if degree < 1:
        retained = appeal ** (1 / (1 - degree))
    else:
        tied = np.abs(appeal - 1) <= TIE
        retained = np.where(tied, taste.retained_at_tie or 0.0, appeal > 1)
        consumed[(appeal > 1) & ~tied] = 0
    scale = (consumed**degree + weight * retained**degree) ** (1 / degree)
    return consumed / scale, retained / scale


def _slope(utility: Utility, index: Array) -> Array:
    """The marginal utility of one more bundle, at this level of f."""
    degree = _degree(utility)
    marginal = 2 * (utility.bliss - index) if utility.bliss else 1 / index ** (utility.risk_aversion or 1)
    return marginal * degree * index ** (1 - 1 / degree)


def _bundles_at_slope(utility: Utility, slope: Array) -> Array:
    """How many bundles bring the marginal utility of one more down to `slope`."""
    degree = _degree(utility)
    if utility.bliss is None:
        return (slope / degree) ** (1 / (degree * (1 - (utility.risk_aversion or 1)) - 1))
    if degree == 1:
        return np.maximum(utility.bliss - slope / 2, 0)
    high = np.full_like(slope, np.log(utility.bliss))
    low = high - LOG_RANGE
    for _ in range(BISECTIONS):
        middle = (low + high) / 2
        too_few = _slope(utility, np.exp(middle)) > slope
        low, high = np.where(too_few, middle, low), np.where(too_few, high, middle)
    return np.exp(high / degree)
