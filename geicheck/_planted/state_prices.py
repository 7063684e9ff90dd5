"""Each agent's own state prices π, its marginal rates of substitution between tomorrow and today.

    π_i = σ (1 + d_i), state by state,      with M(p)ᵀ(σ d_i) = 0 for the payoffs M(p) of the cost-free contracts.

So all agents agree on the value of a cost-free contract, and differ on whatever those do not span. A choice that
cannot be negative (buying or issuing a costly contract, storage, an activity) is made only by the agents with the
highest valuation of it, or for issuing the lowest.
"""

import numpy as np
from scipy.linalg import null_space

from geicheck._planted.markets import RANK_TOL, Markets, is_independent
from geicheck._planted.random_choices import Source
from geicheck._support.arrays import Array

EQUALITY_TOL = 1e-13
"""Valuations within this relative distance are equal but for rounding."""
LEAST_DEVIATION = 0.01
"""A smaller relative deviation from σ is not magnified, since its rounding error would be too."""


def draw_state_prices(source: Source, markets: Markets, forms: list[str], shared_payoffs: Array) -> Array:
    """π: agent × state. `shared_payoffs` (state × item) are those of technologies open to several agents."""
    sigma, agents = markets.sigma, len(forms)
    if not len(sigma):
        return np.zeros((agents, 0))
    cost_free = sigma[:, None] * markets.payoffs[:, ~markets.costly]
    sign_constrained = sigma[:, None] * np.hstack([markets.payoffs[:, markets.costly], shared_payoffs])
    orthogonal_basis = null_space(cost_free.T, rcond=RANK_TOL) if cost_free.size else np.eye(len(sigma))
    projection = orthogonal_basis @ orthogonal_basis.T

    deviations = source.contrasts(agents, len(sigma)) @ projection
    columns = list(cost_free.T)
    for column in sign_constrained.T:
        if is_independent(column, columns):
            columns.append(column)
    if len(columns) > cost_free.shape[1]:
        deviations = _equalise_extreme_valuations(deviations, projection @ np.transpose(columns[cost_free.shape[1] :]))
    deviations = source.number(0.15, 0.25, 0.4) * deviations / max(1.0, np.abs(deviations).max())
    for row, form in zip(deviations, forms, strict=True):
        if form == "quasi-linear":
            row[:] = 0
        elif form == "worst" and markets.p.shape[1] == 1 and row.min() < -LEAST_DEVIATION and source.chance(0.5):
            # A maxmin agent who cannot insure fully has no use for more in its best state.
            row /= -row.min()
    return sigma * (1 + deviations)


def _equalise_extreme_valuations(deviations: Array, payoffs: Array) -> Array:
    """Move `gaps` so that a third of the agents share each payoff's top valuation, and a third its lowest."""
    values = deviations @ payoffs
    ordered = np.sort(values, axis=0)
    third = (len(deviations) - 1) // 3
    wanted = np.clip(values, ordered[third], ordered[-1 - third])
    return deviations + (wanted - values) @ np.linalg.pinv(payoffs)


def equal_to(values: Array, target: float) -> np.ndarray:
    """Which of `values` equal `target`."""
    return np.abs(values - target) <= EQUALITY_TOL * abs(target)
