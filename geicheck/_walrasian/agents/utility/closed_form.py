"""Utility given by `shares`, as a function of the *levels*: the quantity index Q of what is spent at each node.

A leaf has a second level, for retention, if somebody values that separately. The goods w stored at an inner node are
chosen one by one, as they also return something. They enter utility through Q(w). With e = ∂log Q / ∂log w, b = e / w,
slope = ∂U/∂log Q and κ the curvature in Q,

    ∂U/∂w = slope · b,      −∂²U/∂w² = slope · ((κ − 1/η) b bᵀ + diag(b / w) / η).
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from geicheck._primitives import Utility
from geicheck._support.arrays import Array, Indices, Mask
from geicheck._walrasian.agents.columns import FIRST_CHOICE, Columns
from geicheck._walrasian.agents.utility.ces import CesIndex
from geicheck._walrasian.agents.utility.felicity import ABSENT, CONSUMPTION, RETENTION, Felicity
from geicheck._walrasian.agents.utility.interface import (
    FIRST_UNWANTED,
    NEARLY_LINEAR,
    Bundles,
    Marginals,
    Preferences,
    Step,
    by_node,
)
from geicheck._walrasian.contracts import Contracts
from geicheck._walrasian.economy_data import EconomyData
from geicheck._walrasian.numerics.elimination import diagonal
from geicheck._walrasian.numerics.interior_point import LEAST_KEPT, ZERO, Box
from geicheck._walrasian.numerics.logarithms import log_power_mean, logistic, nonzero, ratio_from_logs, safe_log

STEPS, STEPS_PER_RISK_AVERSION, MOST_STEPS = 150, 4, 5000
"""A step changes marginal utility by a bounded factor, so the steps needed grow with γ."""
LARGEST_RISE = 0.9
"""The largest relative rise in a marginal utility that one step may predict. Newton's model is poor beyond it."""


class SharesTastes:
    def __init__(self, data: EconomyData, members: Indices, isolated: Mask | None, largest_elasticity: float) -> None:
        """At the `isolated` nodes (agent × node) log utility stands in, with no taste for what is stored."""
        agents, tree = [data.economy.agents[member] for member in members], data.tree
        self.members, self.utilities = members, [one.utility for one in agents if isinstance(one.utility, Utility)]
        self.weights = np.array([agent.weights[tree.order] for agent in agents])
        self.isolated = np.zeros(self.weights.shape, bool) if isolated is None else isolated[members]
        self.index = CesIndex.of(self.utilities, tree.order, self.weights > 0)
        self.index = replace(self.index, elasticity=np.minimum(self.index.elasticity, largest_elasticity))
        keeps = np.array([[utility.retention_weight > 0] for utility in self.utilities]) & (self.weights > 0)
        self.values_retention = ((keeps & ~self.isolated)[:, :, None] & (self.index.shares > 0))[:, tree.inner.span]

    def spending(self, supply: Array, parts: Array) -> Array:
        return self.index.quantity_index(supply)[1]

    def preferences(self, contracts: Contracts, columns: Columns) -> "ClosedForm":
        return ClosedForm(self, contracts, columns)


class ClosedForm(Preferences):
    def __init__(self, tastes: SharesTastes, contracts: Contracts, columns: Columns) -> None:
        units, tree = contracts.units, contracts.units.data.tree
        self._index, self._columns, self._inner, self._leaves = tastes.index, columns, tree.inner.span, tree.leaves.span
        self._log_units = np.log(units.values) - self._index.price_index(units.prices)[0]
        """log Q of the level 1, which is what a node's whole supply is worth: agent × node."""
        log_units, is_leaf = self._log_units + np.log(units.sizes[tastes.members, None]), np.arange(tree.count)
        felicity = Felicity.of(tastes.utilities, self._index, tastes.weights, log_units, is_leaf >= tree.inner.count)
        self._felicity = felicity = _with_log_utility(felicity, tastes.isolated, self._inner)
        self._has_term = felicity.log_weight > ABSENT
        self._uses = 1 + bool(self._has_term[RETENTION:, :, self._leaves].any())
        self._valued = tastes.values_retention[:, :, columns.stored_goods]
        self._first_counted = np.arange(len(log_units))[:, None], self._has_term[CONSUMPTION].argmax(axis=1)[:, None]
        self.layout = layout = columns.layout(contracts, totals=0, local=(1, self._uses))
        self.primal = (np.ones(layout.sizes[0], bool), np.ones(self._uses, bool))
        self.may_want_nothing = ~self._has_term[CONSUMPTION]
        self.most_steps = int(min(STEPS + STEPS_PER_RISK_AVERSION * felicity.risk_aversion.max(), MOST_STEPS))
        self.elasticities = float(self._index.elasticity.min()), float(self._index.elasticity.max())
        self._stores = bool(self._valued.any())
        if self._stores:
            shares = np.where(self._valued.any(axis=2, keepdims=True), self._valued, 1.0)
            shares *= np.where(self._valued, self._index.shares[:, self._inner][:, :, columns.stored_goods], 1.0)
            self._stored_shares = shares / shares.sum(axis=2, keepdims=True)
            scale = columns.scale[:, :, layout.stored.start - columns.assets : layout.stored.stop - columns.assets]
            self._stored_offsets = np.log(scale) - safe_log(self._stored_shares) - log_units[:, self._inner, None]
        self._set_ranges()

    def bundles(self, prices: Array) -> Bundles:
        log_index, spending = self._index.price_index(prices)
        cost = np.exp(log_index + self._log_units)
        goods = (spending * cost[:, :, None] / nonzero(prices))[:, :, None]
        return Bundles(cost, (goods[:, self._inner], goods[:, self._leaves].repeat(self._uses, axis=2)))

    def substitution(self, prices: Array, bundles: Bundles, levels: Array) -> Array | float:
        """d log demand = η (d log Π − d log p)."""
        if prices.shape[1] == 1:
            return 0.0
        goods = by_node(*(layer[:, :, 0] for layer in bundles.goods))
        purchases = self._index.elasticity * self._levels(levels).sum(axis=0)[:, :, None] * goods
        slopes = purchases.transpose(1, 2, 0) @ (goods / bundles.cost[:, :, None]).swapaxes(0, 1)
        diagonal(slopes)[...] -= purchases.sum(axis=0) / nonzero(prices)
        return slopes

    # Derivatives

    def marginals(self, amounts: Array, bliss_margin: float) -> Marginals:
        """In units of the marginal utility of the first level that counts."""
        layout, levels, (log_levels, elasticities) = self.layout, nonzero(self._levels(amounts)), self._logs(amounts)
        log_slope, curvature, cross_curvature = self._felicity.derivatives(log_levels, bliss_margin)
        log_marginal = (log_slope - log_levels)[: self._uses]
        log_unit = log_marginal[CONSUMPTION][self._first_counted]
        slopes = ratio_from_logs(log_marginal, log_unit)
        gradient, bends = self._amounts(slopes), self._amounts(slopes * curvature[: self._uses] / levels)
        inner, leaves = (part[..., None] * np.eye(part.shape[2]) for part in layout.by_layer(bends))
        if self._stores:
            stored, at = nonzero(layout.inner(amounts)[:, :, layout.stored]), np.s_[RETENTION, :, self._inner, None]
            slope, inverse = ratio_from_logs(log_slope[at], log_unit[:, None]), 1 / self._index.elasticity
            log_gradient = self._valued * elasticities / stored
            layout.inner(gradient)[:, :, layout.stored] = of_stored = slope * log_gradient
            block = inner[:, :, layout.stored, layout.stored]
            block += ((curvature[at] - inverse) * of_stored)[..., None] * log_gradient[:, :, None]
            diagonal(block)[...] += inverse * of_stored / stored
            if cross_curvature is not None:
                cross = (slopes[CONSUMPTION] * cross_curvature)[:, self._inner, None] * log_gradient
                inner[:, :, -1, layout.stored] = inner[:, :, layout.stored, -1] = cross
        return Marginals(log_unit, gradient, (inner, leaves), details=(curvature, elasticities))

    def step_length(self, marginals: Marginals, step: Step, bliss_margin: float) -> tuple[Array, float]:
        """With κ the curvature, a step changes a level's marginal utility by −κ dQ/Q + O(κ (1 + κ) (dQ/Q)²) of it.

        So the error is known without another evaluation.
        """
        growth, curvature = step.direction / nonzero(step.amounts), marginals.details[0][: self._uses]
        of_levels = self._levels(growth)
        too_long, rise = -of_levels * self._is_unbounded / (1 - LEAST_KEPT), -of_levels * curvature
        if rise.max() > LARGEST_RISE:
            # Under isoelastic utility a level may fall further, until its marginal utility is what the step predicts.
            fall = -np.expm1(-np.log1p(np.maximum(rise, 0.0)) / np.maximum(curvature, 1.0))
            allowed = np.maximum(fall * curvature * (self._felicity.bliss == 0), LARGEST_RISE)
            too_long = np.maximum(too_long, rise / allowed)
        too_long, errors = too_long.max(axis=(0, 2)), self._amounts(of_levels**2 * curvature * (1 + curvature))
        if self._stores:
            stored = np.s_[:, :, self.layout.stored]
            of_stored, left = self._stored_limit(self.layout.inner(growth)[stored], *marginals.details)
            self.layout.inner(errors)[stored] = left
            too_long = np.maximum(too_long, of_stored)
        if step.bound_multipliers.any():
            # At an active bound, its multiplier takes up any error in marginal utility.
            errors *= marginals.gradient / nonzero(marginals.gradient + np.abs(step.bound_multipliers))
        return np.minimum(step.longest, 1 / np.maximum(too_long, 1.0)[:, None]), float(errors.max())

    def within_domain(self, amounts: Array, step: Array, moved: Callable[[Array], Array], bliss_margin: float) -> Array:
        return np.where(self.ranges.gives_utility, np.maximum(step, (LEAST_KEPT - 1) * amounts), step)

    def admissible(self, amounts: Array, box: Box) -> Array:
        return box.inside(np.where(self.ranges.gives_utility, np.maximum(amounts, ZERO), amounts), ZERO)

    def log_values(self, bliss_margin: float) -> tuple[Array, Array]:
        log_slope, curvature, _ = self._felicity.derivatives(self._logs(self.ranges.typical)[0], bliss_margin)
        return np.where(self.may_want_nothing, -np.inf, log_slope[CONSUMPTION]), curvature[CONSUMPTION]

    # Bliss points

    def satiation(self, amounts: Array, bliss_margin: float) -> float:
        return float(self._felicity.satiation(self._logs(amounts)[0]).max()) if self._felicity.bliss.any() else -np.inf

    def up_to_bliss(self, amounts: Array, interior: Array) -> Array:
        felicity, layout, log_levels = self._felicity, self.layout, self._logs(interior)[0]
        (whole, own), satiation = felicity.arguments(log_levels), felicity.satiation(log_levels)
        excess = 1 - 1 / np.maximum(satiation, 1.0)
        kept = np.where(excess > 0, np.maximum(1 - excess * np.exp(whole - own), 0.0) ** (1 / felicity.degree), 1.0)
        amounts = amounts * (1 - self._amounts(1 - kept[: self._uses]))
        if self._stores:
            # Retention that returns nothing later is of no use beyond the bliss point either.
            perishable = ~self._columns.gives[:, :, : self._valued.shape[2]].any(axis=(1, 2, 3))
            kept = np.maximum(np.exp(own - whole) * satiation, 1.0) ** (-1 / felicity.degree)
            layout.inner(amounts)[perishable, :, layout.stored] *= kept[RETENTION, perishable, self._inner, None]
        return amounts

    # Levels and goods

    def goods(self, amounts: Array, bundles: Bundles) -> tuple[Array, Array]:
        levels, felicity = self._levels(amounts), self._felicity
        goods = by_node(*(layer[:, :, 0] for layer in bundles.goods))
        kept = levels[CONSUMPTION] * felicity.retained + levels[RETENTION:].sum(axis=0)
        return (levels[CONSUMPTION] * felicity.consumed)[:, :, None] * goods, kept[:, :, None] * goods

    def set_goods(self, amounts: Array, consumed: Array, kept: Array) -> None:
        separate = self._felicity.retained[:, :, None] == 0
        uses = [consumed + ~separate * kept, separate * kept][: self._uses]
        levels = np.array([np.exp(self._index.quantity_index(use)[0] - self._log_units) for use in uses])
        is_level = self._amounts(np.ones(levels.shape)) > 0
        amounts[is_level] = self._amounts(levels * (np.array(uses) * self._index.shares > 0).any(axis=3))[is_level]

    def _set_ranges(self) -> None:
        """A level of 1 at each node, split between the uses as at equal prices.

        Marginal utility keeps a level off 0, and it needs no bound, unless it is nearly linear or finite at 0.
        """
        felicity, layout, has_term = self._felicity, self.layout, self._has_term[: self._uses]
        self.ranges = ranges = self._columns.ranges(layout)
        typical = np.ones(has_term.shape)
        if len(felicity.log_weight) > 1:
            log_odds = np.diff(felicity.log_weight, axis=0)[0] / nonzero(felicity.risk_aversion)
            retained = np.where(felicity.joint, 0.0, logistic(log_odds)).clip(FIRST_CHOICE, 1 - FIRST_CHOICE)
            typical = np.array([1 - retained, retained])[: self._uses] * has_term
            stored = layout.inner(ranges.typical)[:, :, layout.stored]
            stored[...] = np.where(self._valued, retained[:, self._inner, None], stored)
        typical[CONSUMPTION][self.may_want_nothing] = FIRST_UNWANTED
        curvature = felicity.derivatives(np.zeros(felicity.offset.shape), bliss_margin=0.5).curvature[: self._uses]
        linear = (curvature < NEARLY_LINEAR) | self.may_want_nothing
        self._is_unbounded = ~(linear | (felicity.bliss > 0) | felicity.joint)
        ranges.typical[...] += self._amounts(typical)
        ranges.fixed[...] |= self._amounts(typical == 0) > 0
        ranges.linear[...] |= self._amounts(linear) > 0
        ranges.lower[self._amounts(~self._is_unbounded) > 0] = 0.0
        ranges.gives_utility[...] = self._amounts(typical) > 0
        layout.inner(ranges.gives_utility)[:, :, layout.stored] = self._valued

    def _levels(self, amounts: Array) -> Array:
        """Use × agent × node. An inner node's second level is 0."""
        inner, leaves = self.layout.by_layer(amounts)
        levels = np.zeros((self._uses, len(amounts), self.layout.tree.count))
        levels[CONSUMPTION, :, self._inner], levels[:, :, self._leaves] = inner[:, :, -1], leaves.transpose(2, 0, 1)
        return levels

    def _amounts(self, levels: np.ndarray) -> Array:
        """The inverse, with 0 for the other amounts."""
        amounts = np.zeros((levels.shape[1], self.layout.size))
        inner, leaves = self.layout.by_layer(amounts)
        inner[:, :, -1] = levels[CONSUMPTION, :, self._inner]
        leaves[...] = levels[:, :, self._leaves].transpose(1, 2, 0)
        return amounts

    def _logs(self, amounts: Array) -> tuple[Array, Array | None]:
        """log Q in each term of utility, and ∂log Q / ∂log w for the goods w that are stored."""
        logs, elasticities = np.zeros(self._felicity.offset.shape), None
        logs[: self._uses] = safe_log(self._levels(amounts))
        if self._stores:
            stored = safe_log(self.layout.inner(amounts)[:, :, self.layout.stored]) + self._stored_offsets
            exponent = 1 - 1 / self._index.elasticity
            logs[RETENTION, :, self._inner], elasticities = log_power_mean(stored, self._stored_shares, exponent)
        return logs, elasticities

    def _stored_limit(self, growth: Array, curvature: Array, elasticities: Array) -> tuple[Array, Array]:
        """The factor by which the step dw / w = `growth` is too long, and the error that a whole step leaves.

        Q is linear along a ray, so κ limits the growth of Q, and 1/η limits only changes of proportion.
        """
        growth, inverse = np.where(self._valued, growth, 0.0), 1 / self._index.elasticity
        curvature = curvature[RETENTION, :, self._inner, None]
        of_index = (elasticities * growth).sum(axis=2, keepdims=True)
        kept = np.maximum(1 - LARGEST_RISE / inverse, LEAST_KEPT)
        excess = np.maximum(-growth / (1 - LEAST_KEPT), self._valued * (kept * of_index - growth) / (1 - kept))
        excess = np.maximum(excess, -of_index * curvature / LARGEST_RISE).max(axis=(1, 2))
        errors = (growth - of_index) ** 2 * inverse * (1 + inverse) + of_index**2 * curvature * (1 + curvature)
        return excess, self._valued * errors


def _with_log_utility(felicity: Felicity, isolated: Mask, inner: slice) -> Felicity:
    if not isolated.any():
        return felicity
    log_weight = felicity.log_weight.copy()
    log_weight[RETENTION:, :, inner][:, isolated[:, inner]] = ABSENT
    risk_aversion = np.where(isolated, np.minimum(felicity.risk_aversion, 1.0), felicity.risk_aversion)
    return replace(felicity, risk_aversion=risk_aversion, log_weight=log_weight, joint=felicity.joint & ~isolated)
