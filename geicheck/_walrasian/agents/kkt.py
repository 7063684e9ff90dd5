"""An agent's first-order (KKT) conditions, and Newton's equations for them.

Let g be the gradient of the objective in `problem`, and h the diagonal of minus its Hessian, in which s z / a stands
for the barrier's s μ / a². With a multiplier λ for each node's budget, the levels c and the trades x must satisfy

    g_c − λ = 0,        g_x + Rᵀλ = 0,        Σ_uses c − m − R x = 0.

Newton's equations are solved by elimination. The first gives the levels, the third gives λ, and the second is then a
small system for the trades:

    dc = (g_c − λ − dλ) / h_c
    dλ = (deficit − R dx) / F,      F = Σ_uses 1 / h_c,      deficit = Σ_uses (c + (g_c − λ) / h_c) − m − R x
    H dx = residual,                H = h_x + Rᵀ F⁻¹ R,      residual = g_x + Rᵀ (λ + deficit / F)

F is the slope of Frisch demand, −∂(node's level)/∂λ, and H is the reduced Hessian. Retention that gives utility adds
a block to H, and crowds out today's consumption, which adds to today's row of R.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from geicheck._support.arrays import Array
from geicheck._walrasian.agents.layout import TradeLayout
from geicheck._walrasian.agents.population import Population
from geicheck._walrasian.agents.problem import Budgets, Regulariser, Variables
from geicheck._walrasian.agents.utility.preferences import Marginals
from geicheck._walrasian.numerics import ScaledMatrices, ratio_from_logs
from geicheck._walrasian.rescues import high_risk_aversion, zero_consumption

CONSUMPTION_TODAY = np.s_[:, 0, :1]
"""In an agent × use × node array, as agent × 1."""


class NodeEquations(NamedTuple):
    """The equations within each node. All are agent × node, but for the last two, which are agent × use × node."""

    multipliers: Array
    """λ."""
    frisch_slope: Array
    """F, which includes `dual_regularisation`."""
    dual_regularisation: Array
    pass_through: Array
    """The part of F that is not regularisation, and so the part of a change in income that reaches the levels."""
    gross_trade: Array
    """|R| |x|, which sets the rounding in the budget."""
    deficit: Array
    level_residual: Array
    """g_c − λ."""
    level_slope: Array
    """1 / h_c."""


@dataclass(frozen=True, eq=False)
class NewtonSystem:
    trades: TradeLayout
    marginals: Marginals
    bound_multipliers: Array
    """s z: agent × amount."""
    nodes: NodeEquations
    returns: Array
    """R, plus `crowding_out`."""
    crowding_out: Array
    """−∂(today's level)/∂w at a fixed λ, for the goods w whose retention gives utility."""
    node_weights: Array
    """The weight of each node in each trade's condition: agent × node × trade, or 1 for all."""
    hessian: ScaledMatrices
    """H."""
    residual: Array

    def multiplier_step(self, trade_step: Array, income_change: Array | float = 0.0) -> Array:
        """dλ, given dx and a change in m."""
        funded = (self.returns @ trade_step[:, :, None])[:, :, 0]
        return (self.nodes.deficit - income_change - funded) / self.nodes.frisch_slope

    def amount_step(self, trade_step: Array, multiplier_step: Array) -> Array:
        """da, given dx and dλ."""
        levels = self.nodes.level_slope * (self.nodes.level_residual - multiplier_step[:, None, :])
        if self.crowding_out.size:
            levels[:, 0, 0] -= (self.crowding_out * trade_step[:, self.trades.retention]).sum(axis=1)
        return np.concatenate([trade_step[:, self.trades.choices], levels.reshape(len(levels), -1)], axis=1)

    def without_residuals(self) -> "NewtonSystem":
        """The same equations once their Newton step has been taken."""
        nodes = self.nodes._replace(deficit=0 * self.nodes.deficit, level_residual=0 * self.nodes.level_residual)
        return replace(self, nodes=nodes, residual=0 * self.residual)


class _Derivatives(NamedTuple):
    """Of the whole objective: agent × amount."""

    gradient: Array
    """g."""
    minus_hessian: Array
    """h."""
    bound_multipliers: Array


def newton_system(
    population: Population,
    budgets: Budgets,
    regulariser: Regulariser,
    variables: Variables,
    profit_rates: Array | None = None,
) -> NewtonSystem:
    """Given the choices' `profit_rates`, their conditions take the form of `high_risk_aversion.log_ratio_form`."""
    layout, trades, returns, amounts = population.layout, budgets.trades, budgets.returns, variables.amounts
    marginals = population.preferences.marginals(amounts, regulariser.smoothing.bliss_margin)
    objective = _derivatives(population, regulariser, variables, marginals)
    nodes = _node_equations(population, budgets, variables, marginals, objective, regulariser.smoothing.proximal_weight)

    residual = (nodes.multipliers[:, None, :] @ returns)[:, 0]
    residual[:, trades.choices] += objective.gradient[:, layout.choices]
    crowding_out = retained = amounts[:, layout.retention]
    if marginals.retention:
        of_retention, crowding_out = marginals.retention.reduced_hessian(retained, nodes.level_slope[CONSUMPTION_TODAY])
        residual[:, trades.retention] -= crowding_out * nodes.level_residual[CONSUMPTION_TODAY]
        returns = returns.copy()
        returns[:, 0, trades.retention] += crowding_out

    node_weights: Array = np.ones((1, 1, 1))
    if profit_rates is not None:
        node_weights, factors = high_risk_aversion.log_ratio_form(profit_rates, returns, trades.choices)
        residual[:, trades.choices] *= factors

    returns_over_slope = node_weights * returns / nodes.frisch_slope[:, :, None]
    residual += (nodes.deficit[:, None, :] @ returns_over_slope)[:, 0]
    hessian = returns_over_slope.transpose(0, 2, 1) @ returns
    if marginals.retention:
        hessian[:, trades.retention, trades.retention] += of_retention
    np.einsum("ikk->ik", hessian)[:, trades.choices] += objective.minus_hessian[:, layout.choices]
    return NewtonSystem(
        trades=trades,
        marginals=marginals,
        bound_multipliers=objective.bound_multipliers,
        nodes=nodes,
        returns=returns,
        crowding_out=crowding_out,
        node_weights=node_weights,
        hessian=ScaledMatrices.of(hessian),
        residual=residual,
    )


def _derivatives(
    population: Population, regulariser: Regulariser, variables: Variables, marginals: Marginals
) -> _Derivatives:
    """g = U′ + s (μ / a − τ (a − ā)), and h = −U″ + s z / a + s τ."""
    amounts, choices = variables.amounts, np.s_[:, population.layout.choices]
    if not population.any_bounded:
        return _Derivatives(marginals.gradient, marginals.minus_hessian, 0 * amounts)
    scale = ratio_from_logs(regulariser.log_scale, marginals.log_unit)
    barrier, weights = regulariser.smoothing.barrier, regulariser.proximal_weights(population)
    gradient = marginals.gradient + scale * (barrier / amounts - weights * (amounts - regulariser.centre))
    # A choice that is of no use to the agent gets a cost, which keeps it at 0.
    gradient[choices] -= scale[choices] * population.choices.useless
    multipliers = scale * variables.slacks
    return _Derivatives(gradient, marginals.minus_hessian + multipliers / amounts + scale * weights, multipliers)


def _node_equations(
    population: Population,
    budgets: Budgets,
    variables: Variables,
    marginals: Marginals,
    objective: _Derivatives,
    proximal_weight: float,
) -> NodeEquations:
    """λ is no unknown of its own. It is the mean over the uses of U′ + s z, weighted by 1 / h_c."""
    by_use = population.layout.by_use
    level_slope = by_use(~population.absent) / by_use(objective.minus_hessian)
    exact_slope = level_slope.sum(axis=1)
    multipliers = (level_slope * by_use(marginals.gradient + objective.bound_multipliers)).sum(axis=1) / exact_slope
    level_residual = by_use(objective.gradient) - multipliers[:, None, :]

    trades = np.concatenate([variables.positions, variables.amounts[:, population.layout.choices]], axis=1)[:, :, None]
    spent = (by_use(variables.amounts) + level_slope * level_residual).sum(axis=1)
    gross_trade = (np.abs(budgets.returns) @ np.abs(trades))[:, :, 0]
    slope = np.maximum(exact_slope, zero_consumption.least_frisch_slope(gross_trade, multipliers, proximal_weight))
    return NodeEquations(
        multipliers=multipliers,
        frisch_slope=slope,
        dual_regularisation=slope - exact_slope,
        pass_through=exact_slope / slope,
        gross_trade=gross_trade,
        deficit=spent - budgets.income - (budgets.returns @ trades)[:, :, 0],
        level_residual=level_residual,
        level_slope=level_slope,
    )
