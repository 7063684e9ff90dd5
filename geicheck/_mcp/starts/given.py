"""The point of the model that stands for somebody's candidate."""

import numpy as np

from geicheck._core.candidate import Candidate
from geicheck._mcp.model import CONSUMPTION, RETENTION, TINY, EquilibriumModel, Point, ScaledEconomy
from geicheck._mcp.quantities import Quantities, bounded_exp, finite
from geicheck._mcp.starts.generic import guess_plans
from geicheck._mcp.starts.implied import normalise, set_spending
from geicheck._mcp.subspace import Subspace
from geicheck._support.arrays import Array

_LARGEST_LOG_PRICE = 30.0
"""A start's prices are clipped to |log(price / reference price)| of at most this."""
_FITTING_STEPS = 50
"""Each moves log σ by at most 1."""
_ROUNDING = 1e-14


def given_start(mcp: EquilibriumModel, candidate: Candidate) -> Point:
    """The candidate's prices and plans, with guesses for whatever it lacks."""
    scaled, x = mcp.scaled, mcp.variables.filled(0.0)
    numeraire = _read_prices(scaled, x, candidate.p)
    guess_plans(scaled, x)
    portfolios = _read_plans(scaled, x, candidate) if candidate.plans else np.zeros_like(x.long)
    guessed = x.log_state_price.copy()
    _read_asset_prices(scaled, x, candidate, numeraire)
    if candidate.plans:
        # Plans fix each agent's own state prices, whatever σ is.
        x.log_multiplier[:, 1:] += guessed - x.log_state_price
    x.vector[:] = finite(x.vector)
    free = scaled.structure.free_contracts
    Subspace.full(scaled).enter(x, finite(portfolios[:, free] @ Quantities(scaled, x).payoffs[:, free].T))
    return x


def _read_asset_prices(scaled: ScaledEconomy, x: Point, candidate: Candidate, numeraire: Array) -> None:
    """Set a σ that prices the cost-free contracts, and the spreads of the others."""
    if candidate.sigma is not None:
        x.log_state_price[:] = np.log(np.clip(candidate.sigma * numeraire[0] / numeraire[1:], TINY, 1 / TINY))
    payoffs = Quantities(scaled, x).payoffs
    prices = np.clip(candidate.q * scaled.units.contracts * numeraire[0], TINY, 1 / TINY)
    free, costly = scaled.structure.free_contracts, scaled.structure.costly_contracts
    _fit_state_prices(x.log_state_price, finite(payoffs[:, free] / prices[free]))
    x.spread[costly] = np.log(prices[costly] / (np.exp(x.log_state_price) @ payoffs[:, costly]))


def _read_prices(scaled: ScaledEconomy, x: Point, p: Array) -> Array:
    """Set spot prices; return the numeraire's price at each node in the model's units."""
    structure, reference = scaled.structure, scaled.units.prices
    relative = np.clip(
        p * reference[:, :1] / np.where(reference > 0, reference, 1.0),
        np.exp(-_LARGEST_LOG_PRICE),
        np.exp(_LARGEST_LOG_PRICE),
    )
    x.log_price[:] = np.log(relative) * structure.wanted
    x.input_price[:] = relative[0] * structure.inputs * (p[0] > 0)
    normalise(scaled, x)
    return reference[:, 0] * np.exp(x.log_price[:, 0])


def _read_plans(scaled: ScaledEconomy, x: Point, candidate: Candidate) -> Array:
    """Set the agents' choices from the candidate's plans; return their portfolios in the model's units."""
    units, prices = scaled.units, Quantities(scaled, x).prices
    spending, portfolios = np.zeros_like(x.spending), np.zeros_like(x.long)
    for i, (plan, utility) in enumerate(zip(candidate.plans, scaled.utilities, strict=True)):
        unit = units.wealth[i] * units.supply
        consumption, retention = (np.maximum(each, 0.0) / unit for each in (plan.consumption, plan.retention))
        x.retention[i] = retention[0] * scaled.retains[i]
        retention[0] *= ~scaled.retains[i]
        spending[i] = np.column_stack([(consumption * prices).sum(axis=1), (retention * prices).sum(axis=1)])
        spending[i, :, CONSUMPTION] += spending[i, :, RETENTION] * (utility.parameters.retention == "joint")
        x.activity[i, : len(plan.activities)] = np.maximum(plan.activities, 0.0) / units.wealth[i]
        portfolios[i] = plan.portfolio / units.wealth[i] / units.contracts
    x.activity[:] *= scaled.structure.runs / units.activities
    portfolios *= scaled.structure.can_spend[:, :1]
    costly = portfolios * scaled.structure.costly_contracts
    x.long[:], x.short[:] = np.maximum(costly, 0.0), np.maximum(-costly, 0.0)
    set_spending(scaled, x, spending)
    return portfolios


def _fit_state_prices(log_state_prices: Array, returns: Array) -> None:
    """Move log σ within the span of the returns (state × contract) until σ values each at 1, if it can."""
    for _ in range(_FITTING_STEPS):
        root = bounded_exp(log_state_prices / 2)
        gaps = 1 - root**2 @ returns
        if np.abs(gaps).max(initial=0.0) < _ROUNDING:
            return
        step = np.linalg.lstsq(finite(returns.T * root), finite(gaps))[0] / root
        log_state_prices += finite(step / max(1.0, np.abs(step).max()))
