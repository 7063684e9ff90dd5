"""Agents with a high risk aversion γ, whose marginal utilities and state prices span many powers of ten."""

import numpy as np

from geicheck._support.arrays import Array

LARGEST_PROFIT_RATE = 0.8
"""Returns of nine times the costs. At 1 the log of that ratio has no bound."""


def capped_by_technology(prices: Array, flows: Array) -> Array:
    """Starting prices p̃, with σ lowered in each state that alone would repay a technology.

    `flows` is agent × technology × node × good. Equilibrium prices obey that bound. Far beyond it all profits look
    alike, and Phase II has no slope to follow.
    """
    values = np.einsum("iknl,nl->ikn", flows, prices)
    priced = (values[:, :, 0] < 0) & ~((flows[:, :, 0] < 0) & (prices[0] == 0)).any(axis=2)
    returns = (values[priced][:, 1:] / -values[priced][:, :1]).max(axis=0, initial=1.0)
    return prices / np.append(1.0, returns)[:, None]


def log_ratio_form(profit_rates: Array, returns: Array, choices: slice) -> tuple[Array, Array]:
    """What turns Newton's equation for returns − costs = 0 into the one for log(returns / costs) = 0.

    The plain difference, in utility, also vanishes as the agent grows rich, which at high γ takes very little. With the
    profit rate r = (returns − costs) / (returns + costs), the log ratio is 2 artanh r. So the nodes get the weights
    1 ∓ r, and the residual the factor (1 − r²) artanh(r) / r. Those two are returned.
    """
    rates, weights = np.clip(profit_rates, -LARGEST_PROFIT_RATE, LARGEST_PROFIT_RATE), np.ones(returns.shape)
    weights[:, :, choices] -= rates[:, None, :] * np.sign(returns[:, :, choices])
    return weights, np.divide((1 - rates**2) * np.arctanh(rates), rates, out=1 + 0 * rates, where=rates != 0)
