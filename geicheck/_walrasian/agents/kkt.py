"""An agent's first-order (KKT) conditions, and Newton's equations for them.

Let g be the gradient of the objective in `problem`, and h minus its Hessian. With a multiplier λ for each budget, and m
the children of node n, the conditions are the budgets and

    g_n − λ_n price_n + Σ_m λ_m payoff_m = 0.

Newton's equations at node n are

    h_n da_n + price_n dλ_n − Σ_m payoff_m dλ_m = what is left of that condition
    price_n · da_n − payoff_n · da_n⁻           = − the budget's deficit,

so they have the shape of the tree (`numerics.elimination`). λ is no unknown between steps. It is read off the marginal
utilities of the local amounts.
"""

from copy import copy

import numpy as np

from geicheck._support.arrays import Array
from geicheck._walrasian.agents.problem import Budgets
from geicheck._walrasian.agents.utility.interface import Marginals, Step, by_node
from geicheck._walrasian.numerics import newton
from geicheck._walrasian.numerics.elimination import Blocks, TreeSystem, diagonal
from geicheck._walrasian.numerics.interior_point import NEGLIGIBLE, Regulariser, Variables
from geicheck._walrasian.numerics.logarithms import UNDERFLOW, nonzero, ratio_from_logs
from geicheck._walrasian.rescues import high_risk_aversion, zero_consumption

ROUNDING, UNDONE = 1e-16, 10.0
"""A double's relative error, and the factor by which trades must shrink for it to matter."""
LEAST_WORTH = 0.1
"""Where an agent may want nothing, s counts income there as worth this part of what it is worth on average."""


def optimise(budgets: Budgets, guess: newton.Guess) -> "newton.Optimum[NewtonSystem]":
    """Solve the problems of a batch of agents."""

    def linearise(variables: Variables, log_scale: Array | None) -> tuple[NewtonSystem, Array]:
        system = NewtonSystem(budgets, variables, Regulariser(guess.smoothing, guess.centre, log_scale))
        return system, system.log_scale

    population = budgets.population
    start = guess.variables._replace(amounts=budgets.with_positions(guess.variables.amounts))
    return newton.maximise(
        population.box, guess._replace(variables=start), linearise, population.preferences.most_steps
    )


def log_scale_at(budgets: Budgets, amounts: Array, marginals: Marginals) -> Array:
    """log s, the utility that one unit of each amount costs and earns."""
    population, cost = budgets.population, budgets.bundles.cost
    prices = population.layout.joined(*budgets.gross_prices)
    worth, _ = budgets.marginal_utilities(np.abs(marginals.gradient), (np.abs(amounts) + NEGLIGIBLE) / nonzero(prices))
    if (may_want_nothing := population.preferences.may_want_nothing).any():
        # Modified prices make a unit of money worth about as much at one node as at another.
        average = cost * worth.sum(axis=1, keepdims=True) / cost.sum(axis=1, keepdims=True)
        worth = np.maximum(worth, LEAST_WORTH * average * may_want_nothing)
    scale = budgets.charges(worth, gross=True)
    for local, layer in zip(population.layout.locals(scale), population.layout.tree.layers, strict=True):
        local += (
            worth[:, layer.span, None]
            * population.preferences.prices_if_free[layer is not population.layout.tree.inner]
        )
    return np.log(nonzero(np.maximum(scale, marginals.least_scale))) + marginals.log_unit


class NewtonSystem:
    """Newton's equations at one point, factorised. At each node the last unknown is dλ, and the last row its budget."""

    def __init__(
        self, budgets: Budgets, variables: Variables, regulariser: Regulariser, residuals: Array | None = None
    ) -> None:
        """Given an optimum's proximal `residuals`, columns take the `high_risk_aversion.log_ratio_form`."""
        self.budgets, self._variables, self._smoothing = budgets, variables, regulariser.smoothing
        population, amounts, layout = budgets.population, variables.amounts, budgets.population.layout
        self.marginals = marginals = population.preferences.marginals(amounts, self._smoothing.bliss_margin)
        gradient, self.log_scale = marginals.gradient, regulariser.log_scale
        self._scale = self._bound_multipliers = smoothing_bends = barrier = np.zeros((1, 1))
        if population.box.is_smoothed:
            if self.log_scale is None:
                self.log_scale = log_scale_at(budgets, amounts, marginals)
            self._scale = ratio_from_logs(self.log_scale, marginals.log_unit)
            terms = population.box.terms(variables, regulariser)
            barrier, proximal, smoothing_bends, self._bound_multipliers = (self._scale * term for term in terms)
            gradient = gradient + proximal
        bends = layout.joined(*map(diagonal, marginals.minus_hessian)) + smoothing_bends
        self.multipliers, frisch_slope = budgets.marginal_utilities(
            gradient + self._bound_multipliers, 1 / (np.abs(bends) + UNDERFLOW)
        )
        """λ: agent × node."""
        self._gross_trade = budgets.gross_trade(amounts)
        self._regularisation = zero_consumption.dual_regularisation(
            frisch_slope, self._gross_trade, self._largest_multipliers(), self._smoothing.proximal_weight
        )

        residual = gradient + barrier - budgets.charges(self.multipliers)
        self.weights: high_risk_aversion.Weights = high_risk_aversion.Weights(1.0, (1.0, 1.0))
        """Of the terms in the conditions."""
        if residuals is not None and layout.columns.stop > layout.columns.start:
            rates = residuals * ratio_from_logs(self.log_scale, log_scale_at(budgets, amounts, marginals))
            self.weights, factors = high_risk_aversion.log_ratio_form(layout, rates, budgets.prices[0], budgets.links)
            layout.inner(residual)[...] *= factors
        deficits = budgets.deficits(amounts)
        self.right = tuple(
            np.concatenate([part, -deficits[:, layer.span, None]], axis=2)[..., None]
            for part, layer in zip(layout.by_layer(residual), layout.tree.layers, strict=True)
        )
        """By layer: agent × node × equation × 1."""
        blocks = self._blocks(False, layout.inner(bends)), self._blocks(True, layout.leaves(bends))
        self.equations = TreeSystem(layout.tree, *blocks, budgets.patterns)

    def step(self) -> Array:
        """da."""
        inner, leaves = self.equations.solve(self.right[0].copy(), self.right[1])
        self._multiplier_step = by_node(inner[:, :, -1, 0], leaves[:, :, -1, 0])
        return self.budgets.population.layout.joined(inner[:, :, :-1, 0], leaves[:, :, :-1, 0])

    def length(self, step: Array, longest: Array, count: int) -> tuple[Array, float]:
        population, variables = self.budgets.population, self._variables

        def moved(length: Array) -> Array:
            return population.box.moved(variables, length * step).amounts

        proposal = Step(variables.amounts, step, longest, moved, self._scale, self._bound_multipliers, count)
        length, error = population.preferences.step_length(self.marginals, proposal, self._smoothing.bliss_margin)
        overspent = np.abs(self._regularisation * self._multiplier_step) - NEGLIGIBLE * self._gross_trade
        if self._gross_trade.max() * ROUNDING > newton.EXACT:
            # A step that undoes huge trades leaves their rounding in the budgets.
            undone = self._gross_trade - UNDONE * self.budgets.gross_trade(variables.amounts + step)
            overspent = np.maximum(overspent, ROUNDING * undone)
        return length, max(error, float(overspent.max())) if np.isfinite(step.sum()) else np.nan

    def largest_deficits(self) -> Array:
        """By agent, as a part of the size of the budget's terms."""
        return np.nan_to_num(self.budgets.deficits(self._variables.amounts) / (1 + self._gross_trade)).max(axis=1)

    def without_residuals(self) -> "NewtonSystem":
        """The same equations once their Newton step has been taken."""
        solved = copy(self)
        solved.right = tuple(np.zeros(part.shape) for part in self.right)
        return solved

    def _largest_multipliers(self) -> Array:
        """|λ|, or the scale s at a node where λ may be 0."""
        population = self.budgets.population
        if not population.preferences.may_want_nothing.any() or not population.box.is_smoothed:
            return np.abs(self.multipliers)
        scale, _ = self.budgets.marginal_utilities(self._scale, np.ones(self._scale.shape))
        return np.maximum(np.abs(self.multipliers), scale)

    def _blocks(self, is_leaf: bool, bends: Array) -> Blocks:
        budgets, layout = self.budgets, self.budgets.population.layout
        prices, links, size = budgets.prices[is_leaf], budgets.links[is_leaf], layout.sizes[is_leaf]
        own = np.empty((*prices.shape[:2], size + 1, size + 1))
        own[..., :size, :size], own[..., size, :size] = self.marginals.minus_hessian[is_leaf], prices
        own[..., :size, size] = prices if is_leaf else prices * self.weights.own
        diagonal(own)[..., :size] = bends
        own[..., size, size] = -self._regularisation[:, layout.tree.layers[is_leaf].span]
        weights = self.weights.children[is_leaf]
        weighted = links if isinstance(weights, float) else links * weights[:, :, None]
        if not self.marginals.links:
            return Blocks(own, links, weighted)
        pair = np.zeros((2, *own.shape[:3], layout.linked.stop))
        pair[:, :, :, :size, layout.totals], pair[:, :, :, size:] = self.marginals.links[is_leaf], (links, weighted)
        return Blocks(own, *pair)
