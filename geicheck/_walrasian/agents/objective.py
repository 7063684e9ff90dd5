"""What each agent maximises.

Each agent maximises  U + Σ worth · (μ log a − τ/2 (a − centre)²)  over its amounts a and its positions in the
basis assets, within its budgets. The barrier μ and the proximal term τ make demand a smooth function of
prices. Neither is left in the end: μ goes to 0, and the centre moves to the solution.
"""

from typing import NamedTuple

import numpy as np

from geicheck._support.arrays import Array
from geicheck._walrasian.agents.budgets import Budgets
from geicheck._walrasian.agents.population import Population

LOG_RANGE = 250.0
"""The furthest that a log marginal utility may lie from today's, so that a product of two is a double."""
ALLOWANCE = 0.1


class Smoothing(NamedTuple):
    stiffness: float
    """τ."""
    barrier: float
    """μ."""
    bliss_margin: float
    """The part of the way to the bliss point over which utility is bent to keep it increasing."""

    @property
    def allowance(self) -> float:
        """A gift to whoever owns nothing today and nothing in some state, which vanishes with μ.

        Without it, a firm on credit could bear no loss at all, and would close at any price past breaking even.
        """
        return ALLOWANCE * self.barrier**0.5


class Anchor(NamedTuple):
    """What turns each agent's problem into a smooth one."""

    smoothing: Smoothing
    centre: Array
    """Agent × amount."""
    log_worth: Array
    """The utility at stake in one unit of each amount, which makes τ and μ relative."""

    def stiffness(self, population: Population) -> Array:
        """τ for each amount. It is relative to the centre beyond 1, so that a small agent can grow a large firm."""
        return self.smoothing.stiffness * population.jumpy / np.maximum(self.centre, 1.0)


class Holdings(NamedTuple):
    amounts: Array
    """Agent × amount, all positive."""
    slacks: Array
    """The multipliers of amounts ≥ 0, as parts of their worth."""
    positions: Array
    """θ: agent × basis asset."""


def relative(logs: Array, base: Array) -> Array:
    return np.exp(np.maximum(np.minimum(logs - base, LOG_RANGE), -LOG_RANGE))


class Marginals:
    """The marginal utility of each amount, relative to that of today's consumption."""

    def __init__(self, population: Population, amounts: Array, bliss_margin: float) -> None:
        log_levels, self.parts = population.log_levels(amounts)
        log_slope, self.curvature, self.rivalry = population.felicity.margins(log_levels, bliss_margin)
        count, retained = population.choices.count, self.parts.shape[1]
        levels = amounts.shape[1] - count
        log_marginal = log_slope[:, :levels] - log_levels[:, :levels]
        self.log_base = log_marginal[:, :1]
        self.values = np.zeros(amounts.shape)
        self.values[:, count:] = relative(log_marginal, self.log_base)
        self.bends = np.zeros(amounts.shape)
        """−∂²U/∂level², and 0 for the choices."""
        self.bends[:, count:] = self.values[:, count:] * self.curvature[:, :levels] / amounts[:, count:]
        if retained:
            self.retention_slope = relative(log_slope[:, -1:], self.log_base)
            self.values[:, :retained] = self.retention_slope * self.parts / amounts[:, :retained]


def worth_of(population: Population, budgets: Budgets, amounts: Array, bliss_margin: float) -> Array:
    """The log of the utility that a unit of each amount gives up and brings in, or −∞ if it needs no barrier."""
    if not population.any_bounded:
        return np.full_like(amounts, -np.inf)
    marginals = Marginals(population, amounts, bliss_margin)
    count, nodes = population.choices.count, budgets.income.shape[1]
    uses = marginals.values[:, count:].reshape(len(amounts), -1, nodes)
    of_nodes = uses.max(axis=1)
    of_choices = np.einsum("in,ink->ik", of_nodes, np.abs(budgets.returns[:, :, len(budgets.span.pivots) :]))
    worth = np.hstack([np.where(of_choices > 0, of_choices, 1.0), np.tile(of_nodes, uses.shape[1])])
    return np.where(population.bounded, np.log(worth) + marginals.log_base, -np.inf)
