"""The agents' first-order conditions, linearised at a point."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from geicheck._support.arrays import Array
from geicheck._walrasian.agents.budgets import Budgets
from geicheck._walrasian.agents.objective import Anchor, Holdings, Marginals, Smoothing, relative
from geicheck._walrasian.agents.population import Population

LEAST_GIVE, GIVE_TIMES_STIFFNESS, MOST_GIVE = 1e-10, 1e-12, 1e-5
"""How much a budget at a corner gives within one Newton step. Were it rigid, H would lose every digit of τ."""
RIDGE = 1e-14
"""Added to the unit diagonal of the Newton matrix, which may be singular to rounding."""


class Nodes(NamedTuple):
    """The conditions within each node, all agent × node or agent × use × node."""

    multipliers: Array
    """λ."""
    compliance: Array
    """C = −∂level/∂λ."""
    give: Array
    """The part of C that is there only to keep H well conditioned."""
    firmness: Array
    """The rest of C, as a part of it: how much of a gain in the budget reaches the levels."""
    turnover: Array
    """The sum of the sizes of the node's trades, which sets the rounding in its budget."""
    shortfall: Array
    """What the node would overspend if λ and x stayed."""
    use_force: Array
    use_compliance: Array


@dataclass(frozen=True, eq=False)
class Linearised:
    """Newton's equations with the levels and λ eliminated, which leaves H dx = force for the trades x."""

    assets: int
    marginals: Marginals
    backing: Array
    """The multipliers of amounts ≥ 0, in utility."""
    nodes: Nodes
    returns: Array
    """The budgets' returns, plus `displaced`."""
    displaced: Array
    """−∂(today's level)/∂w at a fixed λ, for the goods retained."""
    tilt: Array
    """The weight of each node in each trade's condition: agent × node × trade, or 1 for all."""
    matrix: Array
    """H, scaled to a unit diagonal."""
    scale: Array
    force: Array

    def solve(self, force: Array) -> Array:
        """H⁻¹ force, for a force of shape agent × (asset + choice) × any. NaN if H is singular."""
        scale = self.scale[:, :, None]
        try:
            if force.shape[2] > force.shape[1]:
                return (scale * np.linalg.inv(self.matrix) * self.scale[:, None, :]) @ force
            return scale * np.linalg.solve(self.matrix, scale * force)
        except np.linalg.LinAlgError:
            return np.full_like(force, np.nan)

    def at_rest(self) -> "Linearised":
        """The same equations once their Newton step has been taken."""
        nodes = self.nodes._replace(shortfall=0 * self.nodes.shortfall, use_force=0 * self.nodes.use_force)
        return replace(self, nodes=nodes, force=0 * self.force)

    def repricing(self, step: Array, gain: Array | float = 0.0) -> Array:
        """The change in λ when x changes by `step` and the affordable levels by `gain`."""
        return (self.nodes.shortfall - gain - (self.returns @ step[:, :, None])[:, :, 0]) / self.nodes.compliance

    def change(self, step: Array, repricing: Array) -> Array:
        """The change in the amounts."""
        levels = self.nodes.use_compliance * (self.nodes.use_force - repricing[:, None, :])
        choices = step[:, self.assets :]
        if retained := self.displaced.shape[1]:
            levels[:, 0, 0] -= (self.displaced * choices[:, :retained]).sum(axis=1)
        return np.concatenate([choices, levels.reshape(len(step), -1)], axis=1)


def linearise(
    population: Population, budgets: Budgets, anchor: Anchor, holdings: Holdings, gains: Array | None = None
) -> Linearised:
    """Given each choice's `gains`, as a part of its worth, its condition is taken as log(returns / costs) = 0.

    The plain difference of the two also vanishes as the agent grows rich, which at high γ takes very little.
    """
    amounts, slacks, positions = holdings
    count, assets = population.choices.count, positions.shape[1]
    marginals = Marginals(population, amounts, anchor.smoothing.bliss_margin)
    gradient, bend, backing = marginals.values, marginals.bends, 0 * amounts
    if population.any_bounded:
        worth, stiffness = relative(anchor.log_worth, marginals.log_base), anchor.stiffness(population)
        gradient = gradient + worth * (anchor.smoothing.barrier / amounts - stiffness * (amounts - anchor.centre))
        gradient[:, :count] -= worth[:, :count] * population.choices.useless
        backing = worth * slacks
        bend = bend + backing / amounts + worth * stiffness
    nodes = _nodes(population, budgets, holdings, marginals.values + backing, gradient, bend, anchor.smoothing)

    returns, displaced = budgets.returns, marginals.parts
    force = (nodes.multipliers[:, None, :] @ returns)[:, 0]
    force[:, assets:] += gradient[:, :count]
    retained = slice(assets, assets + displaced.shape[1])
    if population.felicity.retains:
        hessian, displaced = _retention_terms(population, marginals, amounts, nodes.use_compliance[:, 0, :1])
        force[:, retained] -= displaced * nodes.use_force[:, 0, :1]
        returns = returns.copy()
        returns[:, 0, retained] += displaced

    tilt: Array = np.ones((1, 1, 1))
    if gains is not None:
        tilt = np.ones(returns.shape)
        tilt[:, :, assets:] -= gains[:, None, :] * np.sign(returns[:, :, assets:])
        force[:, assets:] *= np.divide((1 - gains**2) * np.arctanh(gains), gains, out=1 + 0 * gains, where=gains != 0)
    weighted = tilt * returns / nodes.compliance[:, :, None]
    force += (nodes.shortfall[:, None, :] @ weighted)[:, 0]
    matrix = weighted.transpose(0, 2, 1) @ returns
    if population.felicity.retains:
        matrix[:, retained, retained] += hessian
    diagonal = np.einsum("ikk->ik", matrix)
    diagonal[:, assets:] += bend[:, :count]
    scale = 1 / np.sqrt(diagonal)
    matrix *= scale[:, :, None] * scale[:, None, :]
    diagonal += RIDGE
    return Linearised(assets, marginals, backing, nodes, returns, displaced, tilt, matrix, scale, force)


def _nodes(
    population: Population,
    budgets: Budgets,
    holdings: Holdings,
    paid: Array,
    gradient: Array,
    bend: Array,
    smoothing: Smoothing,
) -> Nodes:
    """`paid` is the λ that each use implies, and `bend` is minus the slope of its `gradient`."""
    count = population.choices.count
    by_use = (len(paid), -1, budgets.income.shape[1])
    use_compliance = (~population.absent[:, count:] / bend[:, count:]).reshape(by_use)
    exact = use_compliance.sum(axis=1)
    multipliers = (use_compliance * paid[:, count:].reshape(by_use)).sum(axis=1) / exact
    use_force = gradient[:, count:].reshape(by_use) - multipliers[:, None, :]

    trades = np.concatenate([holdings.positions, holdings.amounts[:, :count]], axis=1)[:, :, None]
    spent = (holdings.amounts[:, count:].reshape(by_use) + use_compliance * use_force).sum(axis=1)
    shortfall = spent - budgets.income - (budgets.returns @ trades)[:, :, 0]
    least = min(max(LEAST_GIVE, GIVE_TIMES_STIFFNESS / smoothing.stiffness), MOST_GIVE)
    turnover = (np.abs(budgets.returns) @ np.abs(trades))[:, :, 0]
    compliance = np.maximum(exact, least * turnover / multipliers)
    give, firmness = compliance - exact, exact / compliance
    return Nodes(multipliers, compliance, give, firmness, turnover, shortfall, use_force, use_compliance)


def _retention_terms(
    population: Population, marginals: Marginals, amounts: Array, compliance: Array
) -> tuple[Array, Array]:
    """−∂²U/∂w² once today's consumption has adjusted, and the consumption that a unit of w displaces."""
    retained = amounts[:, : marginals.parts.shape[1]]
    growth = marginals.parts / retained
    substitution = 1 / population.tastes.elasticity[:, 0]
    slope, rivalry = marginals.retention_slope, marginals.rivalry[:, None]
    along = slope * (marginals.curvature[:, -1:] - substitution) - rivalry**2 * compliance
    hessian = (along * growth)[:, :, None] * growth[:, None, :]
    np.einsum("ikk->ik", hessian)[...] += slope * substitution * growth / retained
    return hessian, rivalry * compliance * growth
