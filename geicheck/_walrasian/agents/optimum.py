"""Solves all agents' problems at once by a damped primal-dual Newton method."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from geicheck._support.arrays import Array
from geicheck._walrasian.agents.budgets import Budgets
from geicheck._walrasian.agents.conditions import Linearised, linearise
from geicheck._walrasian.agents.objective import Anchor, Holdings, Smoothing, worth_of
from geicheck._walrasian.agents.population import Population

EXACT = 1e-14
"""The second-order error of a step after which no other is needed."""
AT_ROUNDING = 1e-11
"""An error below this that has stopped falling is rounding."""
FAR = 1e-3
"""The error above which marginal utilities are too far out to set the anchor's worth."""
POORER = 3.0
"""The fall in log levels that worth may follow. Beyond it, a centre out of reach would pull ever harder."""
NOTHING = 1e-30
"""The level of a use that an agent lacks."""
STEPS, STEPS_PER_RISK_AVERSION, MOST_STEPS = 150, 4, 5000
"""A step changes marginal utility by a bounded factor, so the steps needed grow with γ."""
KEPT = 0.01
"""The least part of an amount or a slack that one step leaves."""
REACH = 0.9
"""The largest rise in a marginal utility that one step may predict. Newton's model is poor beyond it."""
NEGLIGIBLE = 1e-15
"""An overshoot of zero or of a budget by this much is rounding, and holds up no step."""
PRICELESS = 1e6
"""An asset that costs this many times today's means starts untraded, or rounding would swamp today's budget."""
OFF_PATH = 1e3
"""How far amount × slack may fall below μ, as a factor."""


class Guess(NamedTuple):
    """How the agents' problems are smoothed, and where their solution starts. It need not be affordable."""

    smoothing: Smoothing
    centre: Array
    amounts: Array
    slacks: Array
    log_worth: Array | None = None
    """If None, the anchor's worth is read off the amounts, and again while they are far from optimal."""
    accuracy: float = EXACT

    @classmethod
    def at(cls, amounts: Array, smoothing: Smoothing, accuracy: float = EXACT) -> "Guess":
        return cls(smoothing, amounts, amounts, smoothing.barrier / amounts, None, accuracy)


@dataclass(frozen=True, eq=False)
class Optimum:
    budgets: Budgets
    anchor: Anchor
    holdings: Holdings
    conditions: Linearised
    """As they were before the last step."""
    error: float
    """What the last step left in the first-order conditions, or infinity if Newton's method failed."""

    def pull(self, population: Population) -> Array:
        """The proximal term's part in each first-order condition: agent × amount."""
        return self.anchor.stiffness(population) * (self.holdings.amounts - self.anchor.centre)

    def recentred(self, smoothing: Smoothing) -> Guess:
        return Guess(smoothing, self.holdings.amounts, self.holdings.amounts, self.holdings.slacks)


def optimise(population: Population, budgets: Budgets, guess: Guess) -> Optimum:
    amounts, risk_aversion = _first_amounts(population, budgets, guess.amounts), population.felicity.risk_aversion
    holdings = Holdings(amounts, guess.slacks, _financing(population, budgets, amounts))
    log_worth = guess.log_worth
    if log_worth is None:
        log_worth = worth_of(population, budgets, amounts, guess.smoothing.bliss_margin)
    ceiling, previous = log_worth + POORER * risk_aversion.max(axis=1, keepdims=True), np.inf
    for _ in range(int(min(STEPS + STEPS_PER_RISK_AVERSION * risk_aversion.max(), MOST_STEPS))):
        anchor = Anchor(guess.smoothing, guess.centre, log_worth)
        conditions = linearise(population, budgets, anchor, holdings)
        holdings, error, whole = _newton_step(population, conditions, holdings, guess.smoothing.barrier)
        if error <= (guess.accuracy if whole else EXACT) or previous <= error <= AT_ROUNDING:
            return Optimum(budgets, anchor, holdings, conditions, error)
        if np.isnan(error):
            break
        if guess.log_worth is None and error > FAR:
            log_worth = worth_of(population, budgets, holdings.amounts, guess.smoothing.bliss_margin)
            log_worth = np.minimum(log_worth, ceiling)
        previous = error
    return Optimum(budgets, anchor, holdings, conditions, np.inf)


def _newton_step(
    population: Population, conditions: Linearised, holdings: Holdings, barrier: float
) -> tuple[Holdings, float, bool]:
    """The next holdings, the error that a whole step leaves, and whether every agent took one."""
    amounts, slacks, positions = holdings
    step = conditions.solve(conditions.force[:, :, None])[:, :, 0]
    repricing = conditions.repricing(step)
    change = conditions.change(step, repricing)
    slacks_after = (barrier - slacks * change) / amounts
    length, error = _damping(population, conditions, holdings, change)
    overspent = np.abs(conditions.nodes.give * repricing) - NEGLIGIBLE * conditions.nodes.turnover
    error = max(error, float(overspent.max()))
    if population.any_bounded:
        error = max(error, _complementarity(amounts + change, slacks_after, barrier))
    amounts = np.maximum(amounts + length * change, KEPT * amounts)
    slacks = np.maximum(np.maximum(slacks_after, KEPT * slacks), barrier / OFF_PATH / amounts)
    slacks = np.where(population.bounded, slacks, barrier / amounts)
    return Holdings(amounts, slacks, positions + length * step[:, : conditions.assets]), error, length.min() == 1


def node_levels(population: Population, amounts: Array) -> Array:
    """The level of all uses together: agent × node."""
    levels = amounts[:, population.choices.count :]
    return levels.reshape(len(amounts), population.felicity.uses, -1).sum(axis=1)


def _first_amounts(population: Population, budgets: Budgets, amounts: Array) -> Array:
    """Where no trade can bring income to a node that has none, go straight there. Damped steps would crawl."""
    amounts = np.where(population.absent, NOTHING, amounts)
    if budgets.penniless.any():
        assets = len(budgets.span.pivots)
        reached = budgets.returns[:, :, :assets].any(axis=2) | (budgets.returns[:, :, assets:] > 0).any(axis=2)
        stranded = np.tile(budgets.penniless & ~reached, population.felicity.uses)
        levels = amounts[:, population.choices.count :]
        levels[stranded] = np.minimum(levels, np.tile(budgets.income, population.felicity.uses))[stranded]
    return amounts


def _financing(population: Population, budgets: Budgets, amounts: Array) -> Array:
    """The positions that pay for `amounts` in the pivot states."""
    assets, nodes = len(budgets.span.pivots), budgets.span.pivots + 1
    earned = np.einsum("ink,ik->in", budgets.returns[:, :, assets:], amounts[:, : population.choices.count])
    needed = node_levels(population, amounts) - budgets.income - earned
    positions = needed[:, nodes] / budgets.returns[:, nodes, np.arange(assets)]
    return np.where(budgets.returns[:, 0, :assets] < -PRICELESS, 0.0, positions)


def _damping(population: Population, conditions: Linearised, holdings: Holdings, change: Array) -> tuple[Array, float]:
    """Each agent's step length, and the error that utility's curvature would leave after a full step."""
    marginals, count = conditions.marginals, population.choices.count
    amounts = holdings.amounts
    growth = change / amounts
    curvature = marginals.curvature[:, : amounts.shape[1] - count]
    strain = (-change - NEGLIGIBLE) / ((1 - KEPT) * amounts)
    # A level may fall until its marginal utility is what the step predicts, or has risen by a fixed factor.
    rise = -growth[:, count:] * curvature
    if rise.max() > REACH:
        fall = -np.expm1(-np.log1p(np.maximum(rise, 0.0)) / np.maximum(curvature, 1.0))
        allowed = np.maximum(fall * curvature * population.powers, REACH)
        strain[:, count:] = np.maximum(strain[:, count:], rise / allowed)
    errors = np.zeros(amounts.shape)
    errors[:, count:] = growth[:, count:] ** 2 * curvature * (1 + curvature)
    longest = strain.max(axis=1, keepdims=True)
    if population.felicity.retains:
        of_retention, error = _retention_damping(population, conditions, growth)
        errors[:, : error.shape[1]], longest = error, np.maximum(longest, of_retention)
    if population.any_bounded:
        # At a corner the slack takes up any error in marginal utility.
        errors *= marginals.values / (marginals.values + conditions.backing)
    return 1 / np.maximum(longest, 1.0), float(errors.max())


def _retention_damping(population: Population, conditions: Linearised, growth: Array) -> tuple[Array, Array]:
    """The index of retention is linear along a ray, so its curvature limits only changes of proportion."""
    marginals = conditions.marginals
    retained = marginals.parts.shape[1]
    valued = marginals.parts * population.felicity.values_retention > 0
    growth = np.where(valued, growth[:, :retained], 0.0)
    common = (marginals.parts * growth).sum(axis=1, keepdims=True)
    substitution, curvature = 1 / population.tastes.elasticity[:, 0], marginals.curvature[:, -1:]
    kept = np.maximum(1 - REACH / substitution, KEPT)
    strain = np.maximum(-growth / (1 - KEPT), valued * (kept * common - growth) / (1 - kept))
    strain = np.maximum(strain.max(axis=1, keepdims=True), -common * curvature / REACH)
    error = (growth - common) ** 2 * substitution * (1 + substitution) + common**2 * curvature * (1 + curvature)
    return strain, error


def _complementarity(amounts: Array, slacks: Array, barrier: float) -> float:
    """The smoothed Fischer–Burmeister residual of amount × slack = μ, relative where either is large."""
    norm = np.sqrt(amounts * amounts + slacks * slacks + 2 * barrier)
    return float((np.abs(amounts + slacks - norm) / (1 + norm)).max())
