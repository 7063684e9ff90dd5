"""Agents with a high risk aversion γ, whose marginal utilities and state prices span many powers of ten."""

from typing import NamedTuple

import numpy as np

from geicheck._support.arrays import Array
from geicheck._walrasian.agents.layout import Layout
from geicheck._walrasian.economy_data import EconomyData

LARGEST_PROFIT_RATE = 0.8
"""Returns of nine times the costs. At 1 the log of that ratio has no bound."""


class Weights(NamedTuple):
    """Of the terms in the conditions of an inner node's amounts."""

    own: Array | float
    """Of the node's own λ: agent × inner node × amount."""
    children: tuple[Array | float, ...]
    """Of a child's λ, by layer: agent × node × linked amount."""


def capped_by_technology(prices: Array, data: EconomyData) -> Array:
    """Starting prices p̃, with σ lowered at each child that alone would repay a technology, and in its subtree.

    Equilibrium prices obey that bound. Far beyond it all profits look alike, and Phase II has no slope to follow.
    """
    if not data.outputs.any():
        return prices
    tree, inner = data.tree, prices[data.tree.inner.span]
    costs = np.einsum("ikl,nl->ink", data.inputs, inner)
    priced = (costs > 0) & (np.einsum("ikl,nl->ink", data.inputs, inner == 0) == 0)
    returns = np.einsum("inkl,nl->ink", data.outputs, prices) / np.where(priced, costs, np.inf)[:, tree.parents]
    return prices / tree.along_paths(returns.max(axis=(0, 2), initial=1.0))[:, None]


def log_ratio_form(
    layout: Layout, profit_rates: Array, prices: Array, links: tuple[Array, Array]
) -> tuple[Weights, Array]:
    """What turns Newton's equation for a column's returns − costs = 0 into the one for log(returns / costs) = 0.

    The plain difference, in utility, also vanishes as the agent grows rich, which at high γ takes very little. With the
    profit rate r = (returns − costs) / (returns + costs), the log ratio is 2 artanh r. So the terms get the weights
    1 ∓ r, and the residual the factor (1 − r²) artanh(r) / r. Those two are returned.
    """
    rates = np.zeros(prices.shape)
    rates[:, :, layout.columns] = layout.inner(profit_rates)[:, :, layout.columns]
    rates = rates.clip(-LARGEST_PROFIT_RATE, LARGEST_PROFIT_RATE)
    children = tuple(
        1 + layer.of_parents(rates[:, :, layout.linked]) * np.sign(outlays[:, :, 0])
        for layer, outlays in zip(layout.tree.layers, links, strict=True)
    )
    factors = np.divide((1 - rates**2) * np.arctanh(rates), rates, out=1 + 0 * rates, where=rates != 0)
    return Weights(1 + rates * np.sign(prices), children), factors
