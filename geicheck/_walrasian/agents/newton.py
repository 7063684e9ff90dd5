"""Solves all agents' problems at once by a damped primal-dual Newton method.

Each step solves the equations in `kkt`. Each agent then takes as much of it as keeps its amounts positive and its
marginal utilities near their linear model. Newton's method leaves an error of second order in its step, so that error
is known without another evaluation.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from geicheck._support.arrays import Array
from geicheck._walrasian.agents.kkt import NewtonSystem, newton_system
from geicheck._walrasian.agents.population import Population
from geicheck._walrasian.agents.problem import Budgets, Regulariser, Smoothing, Variables, log_scale_at
from geicheck._walrasian.numerics import LEAST_KEPT, complementarity_error, kept_positive, newton_slacks

EXACT = 1e-14
"""The second-order error of a step after which no other is needed."""
AT_ROUNDING = 1e-11
"""An error below this that has stopped falling is rounding."""
FAR = 1e-3
"""The error above which marginal utilities are too far out to fix the scale s."""
ABSENT_LEVEL = 1e-30
"""The level of a use that an agent lacks."""
STEPS, STEPS_PER_RISK_AVERSION, MOST_STEPS = 150, 4, 5000
"""A step changes marginal utility by a bounded factor, so the steps needed grow with γ."""
LARGEST_RISE = 0.9
"""The largest relative rise in a marginal utility that one step may predict. Newton's model is poor beyond it."""
NEGLIGIBLE = 1e-15
"""An overshoot of zero or of a budget by this much is rounding, and holds up no step."""


class Guess(NamedTuple):
    """How the agents' problems are smoothed, and where their solution starts. It need not be affordable."""

    smoothing: Smoothing
    centre: Array
    amounts: Array
    slacks: Array
    log_scale: Array | None = None
    """If None, it is read off the amounts, and again while they are far from optimal."""
    accuracy: float = EXACT

    @classmethod
    def at(cls, amounts: Array, smoothing: Smoothing, accuracy: float = EXACT) -> "Guess":
        return cls(smoothing, amounts, amounts, smoothing.barrier / amounts, None, accuracy)


@dataclass(frozen=True, eq=False)
class Optimum:
    budgets: Budgets
    regulariser: Regulariser
    variables: Variables
    system: NewtonSystem
    """As it was before the last step."""
    proximal_residual: Array
    """τ (a − ā), which is what the proximal term leaves in each first-order condition: agent × amount."""
    error: float
    """What the last step left in the first-order conditions, or infinity if Newton's method failed."""

    def recentred(self, smoothing: Smoothing) -> Guess:
        return Guess(smoothing, self.variables.amounts, self.variables.amounts, self.variables.slacks)


def optimise(population: Population, budgets: Budgets, guess: Guess) -> Optimum:
    smoothing, previous_error = guess.smoothing, np.inf
    variables, log_scale = _start(population, budgets, guess), guess.log_scale
    if log_scale is None:
        log_scale = log_scale_at(population, budgets, variables.amounts, smoothing.bliss_margin)
    for _ in range(int(min(STEPS + STEPS_PER_RISK_AVERSION * population.preferences.risk_aversion.max(), MOST_STEPS))):
        regulariser = Regulariser(smoothing, guess.centre, log_scale)
        system = newton_system(population, budgets, regulariser, variables)
        variables, error, whole = _step(population, system, variables, smoothing.barrier)
        converged = error <= (guess.accuracy if whole else EXACT) or previous_error <= error <= AT_ROUNDING
        if converged or np.isnan(error):
            break
        if guess.log_scale is None and error > FAR:
            log_scale = log_scale_at(population, budgets, variables.amounts, smoothing.bliss_margin)
        previous_error = error
    proximal_residual = regulariser.proximal_weights(population) * (variables.amounts - guess.centre)
    return Optimum(budgets, regulariser, variables, system, proximal_residual, error if converged else np.inf)


def _start(population: Population, budgets: Budgets, guess: Guess) -> Variables:
    """The guessed amounts, and the positions that pay for them in the pivot states."""
    layout, trades, nodes = population.layout, budgets.trades, budgets.basis.pivots + 1
    of_assets, of_choices = budgets.returns[:, :, trades.assets], budgets.returns[:, :, trades.choices]
    amounts = np.where(population.absent, ABSENT_LEVEL, guess.amounts)
    needed = layout.by_node(amounts) - budgets.income - np.einsum("ink,ik->in", of_choices, amounts[:, layout.choices])
    return Variables(amounts, guess.slacks, positions=needed[:, nodes] / of_assets[:, nodes, np.arange(len(nodes))])


def _step(
    population: Population, system: NewtonSystem, variables: Variables, barrier: float
) -> tuple[Variables, float, bool]:
    """The next iterate, the error that a whole step leaves, and whether every agent took one."""
    amounts, slacks, positions = variables
    trade_step = system.hessian.solve(system.residual[:, :, None])[:, :, 0]
    multiplier_step = system.multiplier_step(trade_step)
    amount_step = system.amount_step(trade_step, multiplier_step)
    new_slacks = newton_slacks(amounts, slacks, amount_step, barrier)

    length, error = _step_length(population, system, amounts, amount_step)
    overspent = np.abs(system.nodes.dual_regularisation * multiplier_step) - NEGLIGIBLE * system.nodes.gross_trade
    error = max(error, float(overspent.max()))
    if population.any_bounded:
        error = max(error, complementarity_error(amounts + amount_step, new_slacks, barrier))

    amounts = kept_positive(amounts, amounts + length * amount_step)
    slacks = np.where(population.bounded, kept_positive(slacks, new_slacks), barrier / amounts)
    positions = positions + length * trade_step[:, system.trades.assets]
    return Variables(amounts, slacks, positions), error, length.min() == 1


def _step_length(population: Population, system: NewtonSystem, amounts: Array, step: Array) -> tuple[Array, float]:
    """Each agent's step length, and the error that a whole step leaves in marginal utility.

    With κ the curvature, a step changes a level's marginal utility by −κ da/a + O(κ (1 + κ) (da/a)²), in parts of it.
    """
    marginals, curvature, growth = system.marginals, system.marginals.curvature, step / amounts
    levels, retention = np.s_[:, population.layout.levels], np.s_[:, population.layout.retention]
    too_long = (-step - NEGLIGIBLE) / ((1 - LEAST_KEPT) * amounts)
    rise = -growth[levels] * curvature
    if rise.max() > LARGEST_RISE:
        # Under isoelastic utility a level may fall further, until its marginal utility is what the step predicts.
        fall = -np.expm1(-np.log1p(np.maximum(rise, 0.0)) / np.maximum(curvature, 1.0))
        allowed = np.maximum(fall * curvature * population.preferences.isoelastic, LARGEST_RISE)
        too_long[levels] = np.maximum(too_long[levels], rise / allowed)
    too_long, errors = too_long.max(axis=1, keepdims=True), np.zeros(amounts.shape)
    errors[levels] = growth[levels] ** 2 * curvature * (1 + curvature)
    if marginals.retention:
        of_retention, errors[retention] = marginals.retention.step_limit(growth[retention], LARGEST_RISE)
        too_long = np.maximum(too_long, of_retention)
    if population.any_bounded:
        # At an active bound, its multiplier takes up any error in marginal utility.
        errors *= marginals.gradient / (marginals.gradient + system.bound_multipliers)
    return 1 / np.maximum(too_long, 1.0), float(errors.max())
