"""The consumption and retention at which an agent's marginal rates of substitution are the chosen ones.

The index f is homogeneous of some degree d, so spending m on the cheapest bundle yields f = (m/P)^d, with
P the price of a bundle with f = 1. The marginal utility of income at a node is then v′(f) d f^(1−1/d) / P.
"""

from dataclasses import replace

import numpy as np

from geicheck._planted.formulas import Optimum, Situation
from geicheck._planted.shorthand import utility_in_full
from geicheck._planted.state_prices import EQUALITY_TOL
from geicheck._primitives import Utility
from geicheck._support.arrays import Array

BISECTIONS = 70
"""Enough to bring a range of logarithms down to rounding error."""
LOG_RANGE = 200.0
"""How far below the bliss point, in logarithms, an index is sought."""


def optimum_of_shares(utility: Utility, agent: Situation, retention_if_indifferent: float | None) -> Optimum:
    """The best plan whose lowest index is the agent's size. See `AgentType` for the last argument."""
    p, retention_prices = agent.p, agent.retention_prices
    if retention_if_indifferent is not None and _degree(utility) == 1:
        # With this ρ, retaining and consuming are equally good today.
        weight = _unit_bundle(utility, retention_prices)[1][0] / _unit_bundle(utility, p)[1][0]
        utility = replace(utility, retention_weight=weight)
    weight = utility.retention_weight
    consumed, price = _unit_bundle(utility, p)
    retained, retention_price = _unit_bundle(utility, retention_prices if weight else p)
    if weight and utility.retention == "joint":
        of_consumed, of_retained = _cheapest_joint_mix(utility, price, retention_price, retention_if_indifferent)
        consumed, retained = of_consumed[:, None] * consumed, of_retained[:, None] * retained
        price = of_consumed * price + of_retained * retention_price

    # λ_n × (marginal utility of income at n) = μ π_n, with μ such that the lowest index is the chosen one.
    relative = agent.state_prices / agent.weights
    income_multiplier = relative * _marginal_utility(utility, np.array(agent.size)) / (relative * price).max()
    bundles = _inverse_marginal_utility(utility, income_multiplier * price)
    if not weight:
        kept = np.zeros_like(bundles)
    elif utility.retention == "joint":
        kept = bundles
    else:
        kept = _inverse_marginal_utility(utility, income_multiplier * retention_price / weight)
    amounts = np.hstack([bundles[:, None] * consumed, kept[:, None] * retained])
    return Optimum(utility_in_full(utility), amounts, agent.discount, agent.beliefs)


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


def _cheapest_joint_mix(
    utility: Utility, price: Array, retention_price: Array, retention_if_indifferent: float | None
) -> tuple[Array, Array]:
    """The cheapest numbers of consumed and of retained bundles with f(c) + ρ f(w) = 1, by node."""
    degree, weight = _degree(utility), utility.retention_weight
    benefit_ratio = weight * price / retention_price
    consumed = np.ones_like(price)
    if degree < 1:
        retained = benefit_ratio ** (1 / (1 - degree))
    else:
        indifferent = np.abs(benefit_ratio - 1) <= EQUALITY_TOL
        retained = np.where(indifferent, retention_if_indifferent or 0.0, benefit_ratio > 1)
        consumed[(benefit_ratio > 1) & ~indifferent] = 0
    scale = (consumed**degree + weight * retained**degree) ** (1 / degree)
    return consumed / scale, retained / scale


def _marginal_utility(utility: Utility, index: Array) -> Array:
    """The marginal utility of one more bundle, at this level of f."""
    degree = _degree(utility)
    marginal = 2 * (utility.bliss - index) if utility.bliss else 1 / index ** (utility.risk_aversion or 1)
    return marginal * degree * index ** (1 - 1 / degree)


def _inverse_marginal_utility(utility: Utility, marginal_utility: Array) -> Array:
    """How many bundles bring the marginal utility of one more down to `slope`."""
    degree = _degree(utility)
    if utility.bliss is None:
        return (marginal_utility / degree) ** (1 / (degree * (1 - (utility.risk_aversion or 1)) - 1))
    if degree == 1:
        return np.maximum(utility.bliss - marginal_utility / 2, 0)
    high = np.full_like(marginal_utility, np.log(utility.bliss))
    low = high - LOG_RANGE
    for _ in range(BISECTIONS):
        middle = (low + high) / 2
        too_few = _marginal_utility(utility, np.exp(middle)) > marginal_utility
        low, high = np.where(too_few, middle, low), np.where(too_few, high, middle)
    return np.exp(high / degree)
