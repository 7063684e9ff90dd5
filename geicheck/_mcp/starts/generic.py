"""The generic start and random ones. They are closed forms in the economy's data: nothing is solved for."""

import numpy as np

from geicheck._mcp.model.calibration import Calibration
from geicheck._mcp.model.statement import Statement
from geicheck._mcp.model.tastes import RETENTION
from geicheck._mcp.model.variables import Point
from geicheck._mcp.reading import Reading, bounded_exp
from geicheck._mcp.span import Span
from geicheck._mcp.starts.completion import LEAST_SPENDING, normalise, set_spending
from geicheck._support.arrays import Array

_SHARED = 0.5
"""How far agents are guessed to move from their own income towards the same spending at every node."""
_SCATTER = (0.3, 1.5)
"""The range of the standard deviation, in logarithms, of a random start about the generic one."""
_PLAUSIBLE = 3.0
"""σ is guessed within this many e-folds of the probabilities: beyond, the least risk-averse agents set it."""


def generic_start(statement: Statement, rng: np.random.Generator | None = None) -> Point:
    """Reference prices, some sharing of risk, and one σ for all. With `rng`, a random point about that."""
    calibration, x = statement.calibration, statement.variables.filled(0.0)
    x.input_price[:] = calibration.structure.inputs
    noise: Array | float = 1.0
    if rng is not None:
        scatter = rng.uniform(*_SCATTER)
        x.log_price[:] = rng.normal(0, scatter, x.log_price.shape) * calibration.structure.wanted
        noise = rng.lognormal(0, scatter / 2, x.log_multiplier.shape)
    normalise(calibration, x)
    guess_plans(calibration, x, noise)
    Span.full(calibration).enter(x, np.zeros_like(x.log_multiplier[:, 1:]))
    return x


def autarky_start(statement: Statement) -> Point:
    """Everybody spends their own income, and σ is as extreme as that makes it. It suits agents who are all alike."""
    x = generic_start(statement)
    guess_plans(statement.calibration, x, shared=0.0, plausible=np.inf)
    Span.full(statement.calibration).enter(x, np.zeros_like(x.log_multiplier[:, 1:]))
    return x


def guess_plans(
    calibration: Calibration,
    x: Point,
    noise: Array | float = 1.0,
    shared: float = _SHARED,
    plausible: float = _PLAUSIBLE,
) -> None:
    """Set spending at x's spot prices, and the σ that suits it."""
    prices = Reading(calibration, x).prices
    income = (calibration.endowments * prices).sum(axis=2) + calibration.subsidies
    shared = shared if calibration.rank else 0.0
    total = noise * ((1 - shared) * income + shared * income.mean(axis=1, keepdims=True))
    total = np.where(total > 0, total, LEAST_SPENDING)
    spending = np.zeros_like(x.spending)
    for i, tastes in enumerate(calibration.tastes):
        separate = tastes.utility.retention_weight * (tastes.utility.retention == "separate")
        odds = bounded_exp(np.log(separate) / tastes.curvature) * (separate > 0)
        spending[i] = (total[i] / (1 + odds))[:, None] * np.column_stack([np.ones_like(odds), odds])
        if tastes.itemised:
            x.retention[i] = spending[i, 0, RETENTION] * tastes.budget_shares[0] / np.where(prices[0], prices[0], 1.0)
    set_spending(calibration, x, spending)
    _guess_state_prices(calibration, x, plausible)


def _guess_state_prices(calibration: Calibration, x: Point, plausible: float) -> None:
    """As in complete markets, each agent's marginal rates count by its wealth and its tolerance of risk."""
    alive, plain = calibration.structure.alive, np.log(calibration.economy.probabilities)
    tolerance = np.array([1 / tastes.curvature[1:] for tastes in calibration.tastes])
    say = calibration.units.weights[:, None] * tolerance * alive[:, 1:]
    rates = (x.log_multiplier[:, 1:] - x.log_multiplier[:, :1]) * alive[:, :1] + x.log_state_price
    x.log_state_price[:] = np.clip((say * rates).sum(axis=0) / say.sum(axis=0), plain - plausible, plain + plausible)
    # Agents who trade begin by agreeing with σ: the conditions that this breaks are linear in logarithms.
    x.log_multiplier[:, 1:] = x.log_multiplier[:, :1] + (0.0 if calibration.rank else rates - x.log_state_price)
