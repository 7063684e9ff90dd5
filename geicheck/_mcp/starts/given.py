"""The point of the model that stands for somebody's candidate."""

import numpy as np

from geicheck._core.candidate import Candidate
from geicheck._mcp.model.algebra import NOTHING
from geicheck._mcp.model.calibration import Calibration
from geicheck._mcp.model.statement import Statement
from geicheck._mcp.model.tastes import CONSUMPTION, RETENTION
from geicheck._mcp.model.variables import Point
from geicheck._mcp.reading import Reading, bounded_exp, finite
from geicheck._mcp.span import Span
from geicheck._mcp.starts.completion import normalise, set_spending
from geicheck._mcp.starts.generic import guess_plans
from geicheck._support.arrays import Array

_WILD = 30.0
"""A start's prices are believed no further than this many e-folds from the reference prices."""
_TILT_STEPS = 50
"""Each moves σ by at most one e-fold."""
_ROUNDING = 1e-14


def given_start(statement: Statement, candidate: Candidate) -> Point:
    """The candidate's prices and plans, with guesses for whatever it lacks."""
    calibration, x = statement.calibration, statement.variables.filled(0.0)
    numeraire = _read_prices(calibration, x, candidate.p)
    guess_plans(calibration, x)
    portfolios = _read_plans(calibration, x, candidate) if candidate.plans else np.zeros_like(x.long)
    guessed = x.log_state_price.copy()
    _read_asset_prices(calibration, x, candidate, numeraire)
    if candidate.plans:
        # Plans fix each agent's own state prices, whatever σ is.
        x.log_multiplier[:, 1:] += guessed - x.log_state_price
    x.vector[:] = finite(x.vector)
    free = calibration.structure.free_contracts
    Span.full(calibration).enter(x, finite(portfolios[:, free] @ Reading(calibration, x).payoffs[:, free].T))
    return x


def _read_asset_prices(calibration: Calibration, x: Point, candidate: Candidate, numeraire: Array) -> None:
    """Set a σ that prices the cost-free contracts, and the spreads of the others."""
    if candidate.sigma is not None:
        x.log_state_price[:] = np.log(np.clip(candidate.sigma * numeraire[0] / numeraire[1:], NOTHING, 1 / NOTHING))
    payoffs = Reading(calibration, x).payoffs
    prices = np.clip(candidate.q * calibration.units.contracts * numeraire[0], NOTHING, 1 / NOTHING)
    free, costly = calibration.structure.free_contracts, calibration.structure.costly_contracts
    _tilt(x.log_state_price, finite(payoffs[:, free] / prices[free]))
    x.spread[costly] = np.log(prices[costly] / (np.exp(x.log_state_price) @ payoffs[:, costly]))


def _read_prices(calibration: Calibration, x: Point, p: Array) -> Array:
    """Set spot prices; return the numeraire's price at each node in the model's units."""
    structure, reference = calibration.structure, calibration.units.prices
    relative = np.clip(p * reference[:, :1] / np.where(reference > 0, reference, 1.0), np.exp(-_WILD), np.exp(_WILD))
    x.log_price[:] = np.log(relative) * structure.wanted
    x.input_price[:] = relative[0] * structure.inputs * (p[0] > 0)
    normalise(calibration, x)
    return reference[:, 0] * np.exp(x.log_price[:, 0])


def _read_plans(calibration: Calibration, x: Point, candidate: Candidate) -> Array:
    """Set the agents' choices from the candidate's plans; return their portfolios in the model's units."""
    units, prices = calibration.units, Reading(calibration, x).prices
    spending, portfolios = np.zeros_like(x.spending), np.zeros_like(x.long)
    for i, (plan, tastes) in enumerate(zip(candidate.plans, calibration.tastes, strict=True)):
        unit = units.wealth[i] * units.supply
        consumption, retention = (np.maximum(each, 0.0) / unit for each in (plan.consumption, plan.retention))
        x.retention[i] = retention[0] * calibration.retains[i]
        retention[0] *= ~calibration.retains[i]
        spending[i] = np.column_stack([(consumption * prices).sum(axis=1), (retention * prices).sum(axis=1)])
        spending[i, :, CONSUMPTION] += spending[i, :, RETENTION] * (tastes.utility.retention == "joint")
        x.activity[i, : len(plan.activities)] = np.maximum(plan.activities, 0.0) / units.wealth[i]
        portfolios[i] = plan.portfolio / units.wealth[i] / units.contracts
    x.activity[:] *= calibration.structure.runs / units.activities
    portfolios *= calibration.structure.alive[:, :1]
    costly = portfolios * calibration.structure.costly_contracts
    x.long[:], x.short[:] = np.maximum(costly, 0.0), np.maximum(-costly, 0.0)
    set_spending(calibration, x, spending)
    return portfolios


def _tilt(log_state_prices: Array, returns: Array) -> None:
    """Move log σ within the span of the returns (state × contract) until σ values each at 1, if it can."""
    for _ in range(_TILT_STEPS):
        root = bounded_exp(log_state_prices / 2)
        gaps = 1 - root**2 @ returns
        if np.abs(gaps).max(initial=0.0) < _ROUNDING:
            return
        step = np.linalg.lstsq(finite(returns.T * root), finite(gaps))[0] / root
        log_state_prices += finite(step / max(1.0, np.abs(step).max()))
