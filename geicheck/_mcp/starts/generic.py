"""The generic start and random ones. They are closed forms in the economy's data: nothing is solved for."""

import numpy as np

from geicheck._mcp.model import RETENTION, EquilibriumModel, Point, ScaledEconomy
from geicheck._mcp.quantities import Quantities, bounded_exp
from geicheck._mcp.starts.implied import LEAST_SPENDING, normalise, set_spending
from geicheck._mcp.subspace import Subspace
from geicheck._support.arrays import Array

_RISK_SHARING = 0.5
"""How far agents are guessed to move from their own income towards the same spending at every node."""
_LEAST_SCATTER, _MOST_SCATTER = 0.3, 1.5
"""The range of the standard deviation, in logarithms, of a random start about the generic one."""
_LARGEST_LOG_RATIO = 3.0
"""The guess at |log(σ / probability)| is no more than this: beyond, the least risk-averse agents set σ."""


def generic_start(
    mcp: EquilibriumModel,
    rng: np.random.Generator | None = None,
    risk_sharing: float = _RISK_SHARING,
    largest_log_ratio: float = _LARGEST_LOG_RATIO,
) -> Point:
    """Reference prices, some sharing of risk, and one σ for all. With `rng`, a random point about that."""
    scaled, x = mcp.scaled, mcp.variables.filled(0.0)
    x.input_price[:] = scaled.structure.inputs
    noise: Array | float = 1.0
    if rng is not None:
        scatter = rng.uniform(_LEAST_SCATTER, _MOST_SCATTER)
        x.log_price[:] = rng.normal(0, scatter, x.log_price.shape) * scaled.structure.wanted
        noise = rng.lognormal(0, scatter / 2, x.log_multiplier.shape)
    normalise(scaled, x)
    guess_plans(scaled, x, noise, risk_sharing, largest_log_ratio)
    Subspace.full(scaled).enter(x, np.zeros_like(x.log_multiplier[:, 1:]))
    return x


def guess_plans(
    scaled: ScaledEconomy,
    x: Point,
    noise: Array | float = 1.0,
    risk_sharing: float = _RISK_SHARING,
    largest_log_ratio: float = _LARGEST_LOG_RATIO,
) -> None:
    """Set spending at x's spot prices, and the σ that suits it."""
    prices = Quantities(scaled, x).prices
    income = (scaled.endowments * prices).sum(axis=2) + scaled.subsidies
    risk_sharing = risk_sharing if scaled.rank else 0.0
    total = noise * ((1 - risk_sharing) * income + risk_sharing * income.mean(axis=1, keepdims=True))
    total = np.where(total > 0, total, LEAST_SPENDING)
    spending = np.zeros_like(x.spending)
    for i, utility in enumerate(scaled.utilities):
        separate = utility.parameters.retention_weight * (utility.parameters.retention == "separate")
        odds = bounded_exp(np.log(separate) / utility.curvature) * (separate > 0)
        spending[i] = (total[i] / (1 + odds))[:, None] * np.column_stack([np.ones_like(odds), odds])
        if utility.retains_by_good:
            x.retention[i] = spending[i, 0, RETENTION] * utility.budget_shares[0] / np.where(prices[0], prices[0], 1.0)
    set_spending(scaled, x, spending)
    _guess_state_prices(scaled, x, largest_log_ratio)


def _guess_state_prices(scaled: ScaledEconomy, x: Point, largest_log_ratio: float) -> None:
    """As in complete markets, each agent's marginal rates count by its wealth and its tolerance of risk."""
    can_spend, log_probabilities = scaled.structure.can_spend, np.log(scaled.economy.probabilities)
    tolerance = np.array([1 / utility.curvature[1:] for utility in scaled.utilities])
    influence = scaled.units.weights[:, None] * tolerance * can_spend[:, 1:]
    rates = (x.log_multiplier[:, 1:] - x.log_multiplier[:, :1]) * can_spend[:, :1] + x.log_state_price
    mean = (influence * rates).sum(axis=0) / influence.sum(axis=0)
    x.log_state_price[:] = np.clip(mean, log_probabilities - largest_log_ratio, log_probabilities + largest_log_ratio)
    # Agents who trade begin by agreeing with σ: the conditions that this breaks are linear in logarithms.
    x.log_multiplier[:, 1:] = x.log_multiplier[:, :1] + (0.0 if scaled.rank else rates - x.log_state_price)
