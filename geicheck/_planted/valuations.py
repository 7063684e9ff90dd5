"""Each agent's own state prices π, its marginal rates of substitution between tomorrow and today.

Agents agree on the value of a cost-free contract. Of anything that can only be held one way (a costly
contract, storage, an activity), only those with the extreme valuation hold any.
"""

import numpy as np
from scipy.linalg import null_space

from geicheck._planted.markets import ROUNDING_RANK, Markets, is_new
from geicheck._planted.source import Source
from geicheck._support.arrays import Array

TIE = 1e-13
"""Valuations within this relative distance are equal but for rounding."""


def draw_state_prices(source: Source, markets: Markets, agents: int, shared_payoffs: Array) -> Array:
    """π: agent × state. `shared_payoffs` (state × item) are those of technologies open to several agents."""
    sigma = markets.sigma
    if not len(sigma):
        return np.zeros((agents, 0))
    free = sigma[:, None] * markets.payoffs[:, ~markets.costly]
    one_way = sigma[:, None] * np.hstack([markets.payoffs[:, markets.costly], shared_payoffs])
    unpriced = null_space(free.T, rcond=ROUNDING_RANK) if free.size else np.eye(len(sigma))
    projection = unpriced @ unpriced.T

    gaps = source.contrasts(agents, len(sigma)) @ projection
    columns = list(free.T)
    for column in one_way.T:
        if is_new(column, columns):
            columns.append(column)
    if len(columns) > free.shape[1]:
        gaps = _tie_extremes(gaps, projection @ np.transpose(columns[free.shape[1] :]))
    return sigma * (1 + source.number(0.15, 0.25, 0.4) * gaps / max(1.0, np.abs(gaps).max()))


def _tie_extremes(gaps: Array, payoffs: Array) -> Array:
    """Move `gaps` so that a third of the agents share each payoff's top valuation, and a third its lowest."""
    values = gaps @ payoffs
    ordered = np.sort(values, axis=0)
    third = (len(gaps) - 1) // 3
    wanted = np.clip(values, ordered[third], ordered[-1 - third])
    return gaps + (wanted - values) @ np.linalg.pinv(payoffs)


def ties(values: Array, target: float) -> np.ndarray:
    """Which of `values` equal `target`."""
    return np.abs(values - target) <= TIE * abs(target)
