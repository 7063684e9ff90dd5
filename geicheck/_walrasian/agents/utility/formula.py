"""Utility given by any concave formula, as a function of an agent's amounts.

The local amounts are the goods consumed, the weights and levels of the kinks, and at a leaf the goods kept. At an inner
node the goods kept are the columns of storage. `formulas.batch` gives the derivatives node by node, and this module
puts them in the agent's layout.
"""

from collections.abc import Callable, Iterator

import numpy as np

from geicheck._primitives import FormulaUtility
from geicheck._support.arrays import Array, Indices
from geicheck._walrasian.agents.columns import Columns
from geicheck._walrasian.agents.utility.interface import (
    FIRST_UNWANTED,
    NEARLY_LINEAR,
    Bundles,
    Marginals,
    Preferences,
    Step,
)
from geicheck._walrasian.contracts import Contracts
from geicheck._walrasian.economy_data import EconomyData
from geicheck._walrasian.formulas.batch import Conditions, Formulas
from geicheck._walrasian.formulas.compiler import Unknown
from geicheck._walrasian.numerics.interior_point import ZERO, Box
from geicheck._walrasian.numerics.logarithms import nonzero
from geicheck._walrasian.numerics.newton import HALVINGS, GradientModel, backtrack

STEPS = 200
FIRST_KEPT = 0.2
"""The first guess at retention, and the least by which a first guess exceeds a subsistence level."""
PRICE_IF_FREE = 0.1
"""As a part of the value of the node's supply."""
ANY_MARGIN = 0.1
"""The bliss margin, where only a rough slope is needed."""
DOMAIN_TRIALS, DOMAIN_SPREAD = 200, 0.03
"""The search for a point of the domain: its length, and how much each trial adds to the spread of log amounts."""


class FormulaTastes:
    def __init__(self, data: EconomyData, members: Indices, free_disposal: bool = False) -> None:
        """With `free_disposal` an agent may leave income unspent. Otherwise it spends all, even if utility falls."""
        agents, order = [data.economy.agents[member] for member in members], data.tree.order
        utilities = [agent.utility for agent in agents if isinstance(agent.utility, FormulaUtility)]
        self.members, self.data = members, data
        self.wants_nothing = ~np.array([one.may_increase_in.consumed[order].any(axis=1) for one in utilities])
        """Agent × node. Whatever it has there goes on the first good."""
        self.is_insatiable = np.array([one.strictly_increases_in.consumed[order].any(axis=1) for one in utilities])
        self.may_leave_income = self.wants_nothing | (free_disposal & ~self.is_insatiable)
        self.least = np.array([one.min_consumption[order] for one in utilities])
        self.values_retention = np.array([one.depends_on.kept[order[data.tree.inner.span]] for one in utilities])
        weights, beliefs = (np.array([getattr(one, name) for one in agents]) for name in ("weights", "beliefs"))
        others: list[Unknown] = [("unspent", 0)] if self.may_leave_income.any() else []
        beliefs = np.insert(beliefs, 0, 0.0, axis=1)
        self.formulas = Formulas(data.tree, utilities, weights, beliefs, others, extrapolate_bliss=not free_disposal)

        kinds = [kind for kind, _ in self.formulas.unknowns]
        self.is_good = np.isin(kinds, ["consumed", "unspent", "kept"])
        self.goods = np.array([good for _, good in self.formulas.unknowns]) * self.is_good
        """By unknown."""

    def spending(self, supply: Array, parts: Array) -> Array:
        units = self.units(nonzero(supply), parts)
        amounts = self.typical(units)
        consumed, shares = self.formulas.span("consumed"), np.zeros((len(parts), *supply.shape))
        gradient = self.formulas.conditions(amounts, units, np.ones(len(parts)), ANY_MARGIN).gradient
        shares[:, :, self.goods[consumed]] = np.nan_to_num(gradient[:, :, consumed], posinf=0.0).clip(0.0)
        return shares / nonzero(shares.sum(axis=2, keepdims=True))

    def preferences(self, contracts: Contracts, columns: Columns) -> "Formula":
        return Formula(self, contracts, columns)

    def units(self, of_goods: Array, sizes: Array) -> Array:
        """Agent × node × unknown."""
        return np.where(self.is_good, sizes[:, None, None] * of_goods[:, self.goods], 1.0)

    def lower(self, units: Array) -> Array:
        lower, consumed = np.zeros(units.shape), self.formulas.span("consumed")
        lower[:, :, consumed] = self.least[:, :, self.goods[consumed]] / units[:, :, consumed]
        for first, last in ("direction", "level"), ("total", "threshold"), ("adjoint", "parent"):
            lower[:, :, self.formulas.span(first, last)] = -np.inf  # type: ignore[arg-type]
        return lower

    def typical(self, units: Array) -> Array:
        """Each agent's part of the supply, or else other amounts that are in the domain, if a search finds any."""
        formulas, floor = self.formulas, np.maximum(self.lower(units), 0.0)
        above = np.maximum(1 - floor, FIRST_KEPT * np.maximum(floor, 1.0))
        above[:, :, formulas.span("kept")] = FIRST_KEPT
        amounts, outside = formulas.start, np.ones((1, 1, 1), bool)
        for factors in self._trial_factors():
            amounts = np.where(outside & self.is_good & formulas.used, floor + above * factors, amounts)
            gradient = formulas.conditions(amounts, units, np.ones(len(units)), ANY_MARGIN).gradient
            outside = np.asarray(~np.isfinite(gradient).all(axis=2, keepdims=True))
            if formulas.span("total") != formulas.span("parent"):
                outside = np.asarray(outside.any(axis=1, keepdims=True))
            if not outside.any():
                break
        return amounts

    def _trial_factors(self) -> Iterator[Array | float]:
        """1, and then random factors of a growing spread, for all goods, for each good, and for today and later."""
        yield 1.0
        rng, is_later = np.random.default_rng(0), np.minimum(np.arange(self.data.tree.count), 1)
        for trial in range(1, DOMAIN_TRIALS):
            logs = rng.normal() + (trial % 2) * rng.normal(size=(2, len(self.goods)))[is_later]
            yield np.exp(logs * (0.5 + DOMAIN_SPREAD * trial))


class Formula(Preferences):
    def __init__(self, tastes: FormulaTastes, contracts: Contracts, columns: Columns) -> None:
        self._tastes, self._formulas, self._units = tastes, tastes.formulas, contracts.units
        formulas, tree, sizes = tastes.formulas, contracts.units.data.tree, contracts.units.sizes[tastes.members]
        local, kept = formulas.span("consumed", "unspent").stop, formulas.span("kept")
        self._own_totals = formulas.span("total", "adjoint")
        self._parents_totals = formulas.span("parent") if formulas.is_recursive else self._own_totals
        totals = self._own_totals.stop - kept.stop
        self.layout = layout = columns.layout(contracts, totals, local=(local, kept.stop))
        stored = layout.stored.start + np.searchsorted(columns.stored_goods, tastes.goods[kept])
        self._is_stored = np.isin(tastes.goods[kept], columns.stored_goods)
        self._unknowns = np.r_[:local, np.arange(kept.start, kept.stop)[self._is_stored], self._own_totals]
        """Those that an inner node has."""
        self._places = np.r_[layout.local[0], stored[self._is_stored], layout.totals]
        """Where they are among its amounts."""

        self._scale = tastes.units(self._units.of_goods, sizes)
        self._goods = (self._scale * tastes.is_good / sizes[:, None, None])[..., None]
        self._goods = self._goods * np.eye(self._units.supply.shape[1])[tastes.goods]
        of_storage = columns.scale[:, :, stored[self._is_stored] - columns.assets]
        self._scale[:, tree.inner.span, kept][:, :, self._is_stored] = of_storage

        primal = tastes.is_good.copy()
        primal[formulas.span("weight", "direction")] = primal[formulas.span("radius")] = True
        self._is_primal = primal
        self.primal = np.ones(layout.sizes[0], bool), primal[: kept.stop]
        self.primal[0][self._places] = primal[self._unknowns]
        self.may_want_nothing, self.most_steps = ~tastes.is_insatiable, STEPS
        may_be_free = np.where(~contracts.units.data.wanted[:, tastes.goods] & tastes.is_good, PRICE_IF_FREE, 0.0)
        self.prices_if_free = may_be_free[tree.inner.span, :local], may_be_free[tree.leaves.span, : kept.stop]
        self._factors = np.ones(len(sizes))
        self._last: tuple[Array, float, Conditions] | None = None
        self._set_ranges(columns)

    def bundles(self, prices: Array) -> Bundles:
        tree, (inner, leaves) = self.layout.tree, self.layout.local
        goods = self._goods[:, tree.inner.span, : inner.stop - inner.start], self._goods[:, tree.leaves.span, leaves]
        return Bundles(np.broadcast_to(self._units.value_at(prices), self._goods.shape[:2]), goods)

    def marginals(self, amounts: Array, bliss_margin: float) -> Marginals:
        layout, tree, conditions = self.layout, self.layout.tree, self._conditions(amounts, bliss_margin)
        own, at_leaves, parents = self._unknowns, layout.local[1], self._parents_totals
        of_inner, of_leaves = (conditions.minus_jacobian[:, layer.span] for layer in tree.layers)
        inner = np.zeros((*of_inner.shape[:2], layout.sizes[0], layout.sizes[0]))
        inner[:, :, self._places[:, None], self._places] = of_inner[:, :, own[:, None], own]
        gradient, links = self._gradient(conditions), []
        if parents.stop > parents.start:
            for layer in tree.with_parents:
                layer.add_to_parents(
                    inner[:, :, layout.totals, layout.totals],
                    conditions.minus_jacobian[:, layer.span, parents, parents],
                )
            pair = np.zeros((2, *inner.shape[:3], parents.stop - parents.start))
            pair[:, :, 1:, self._places] = of_inner[:, 1:, own, parents], of_inner.mT[:, 1:, own, parents]
            links = [(pair[0], pair[1]), (of_leaves[:, :, at_leaves, parents], of_leaves.mT[:, :, at_leaves, parents])]
        least_scale = self._amounts(np.abs(conditions.gradient) * self._tastes.is_good + conditions.kink_scale)
        hessians = inner, of_leaves[:, :, at_leaves, at_leaves]
        return Marginals(np.zeros((len(amounts), 1)), gradient, hessians, tuple(links), least_scale)

    def step_length(self, marginals: Marginals, step: Step, bliss_margin: float) -> tuple[Array, float]:
        layout, steps = self.layout, self.layout.by_layer(step.direction)
        changes = [-np.einsum("inab,inb->ina", *pair) for pair in zip(marginals.minus_hessian, steps, strict=True)]
        for change, own, layer, links in zip(changes, steps, layout.tree.layers, marginals.links, strict=False):
            change -= layer.times_parents(links[0], steps[0][:, :, layout.totals, None])[..., 0]
            layer.add_products(changes[0][:, :, layout.totals, None], links[1], -own[..., None])
        # Levels and totals are not held to the model. Their conditions are linear, or hold exactly.
        size = np.where(self._is_checked, step.scale + marginals.least_scale + np.abs(step.bound_multipliers), np.inf)
        return backtrack(
            lambda length: self._gradient(self._conditions(step.moved(length), bliss_margin)),
            GradientModel(marginals.gradient, layout.joined(*changes), size),
            step.amounts,
            step.direction * self._is_checked,
            step.longest,
            step.steps_before,
        )

    def within_domain(self, amounts: Array, step: Array, moved: Callable[[Array], Array], bliss_margin: float) -> Array:
        for _ in range(HALVINGS):
            inside = np.isfinite(self._conditions(moved(step), bliss_margin).gradient).all(axis=(1, 2)).reshape(-1, 1)
            if inside.all():
                break
            step = np.where(inside, step, step / 2)
        return step

    def admissible(self, amounts: Array, box: Box) -> Array:
        amounts = box.inside(amounts, ZERO)
        inside = np.isfinite(self._conditions(amounts, ANY_MARGIN).gradient).all(axis=(1, 2)).reshape(-1, 1)
        return np.where(inside, amounts, self.ranges.typical)

    def log_values(self, bliss_margin: float) -> tuple[Array, Array]:
        conditions, amounts = self._typical_conditions
        consumed = self._formulas.span("consumed")
        amounts, bends = amounts[:, :, consumed], conditions.minus_jacobian[:, :, consumed, consumed]
        values = np.abs(np.einsum("ina,ina->in", conditions.gradient[:, :, consumed], amounts))
        return np.log(values), np.einsum("ina,inab,inb->in", amounts, bends, amounts) / nonzero(values)

    def satiation(self, amounts: Array, bliss_margin: float) -> float:
        return self._conditions(amounts, bliss_margin).satiation if self._formulas.has_bliss else -np.inf

    def goods(self, amounts: Array, bundles: Bundles) -> tuple[Array, Array]:
        formulas, unknowns = self._formulas, self._by_unknown(amounts)
        unknowns[:, :, formulas.span("unspent")] *= self._tastes.wants_nothing[:, :, None]
        consumed, kept = formulas.span("consumed", "unspent"), formulas.span("kept")
        return tuple(
            np.einsum("ina,inal->inl", unknowns[:, :, one], self._goods[:, :, one]) for one in (consumed, kept)
        )

    def set_goods(self, amounts: Array, consumed: Array, kept: Array) -> None:
        unknowns, formulas, leaves = self._by_unknown(amounts), self._formulas, self.layout.tree.leaves.span
        in_units = [table[:, :, self._tastes.goods] / nonzero(self._goods.sum(axis=3)) for table in (consumed, kept)]
        for kind in ("consumed", "unspent"):
            unknowns[:, :, formulas.span(kind)] = in_units[0][:, :, formulas.span(kind)]
        unknowns[:, leaves, formulas.span("kept")] = in_units[1][:, leaves, formulas.span("kept")]
        self._put(amounts, unknowns)

    def _set_ranges(self, columns: Columns) -> None:
        """Every good has a barrier. It has a proximal term too, unless utility is strictly concave and smooth."""
        tastes, formulas, layout = self._tastes, self._formulas, self.layout
        self.ranges = ranges = columns.ranges(layout)
        typical, exists, unspent = tastes.typical(self._scale), formulas.used.copy(), formulas.span("unspent")
        exists[:, :, unspent] = tastes.may_leave_income[:, :, None]
        typical[:, :, unspent] = FIRST_UNWANTED * exists[:, :, unspent]
        shared, radii = formulas.span("threshold", "radius"), formulas.span("radius")
        exists[:, 0, shared], typical[:, :, radii] = formulas.used[:, :, shared].any(axis=1), FIRST_KEPT
        exists[:, :, formulas.span("total")] = exists[:, :, formulas.span("adjoint")] = True

        # A good that is stored keeps the range of its column, and its first guess too where it gives no utility.
        is_column = np.zeros(exists.shape, bool)
        is_column[:, layout.tree.inner.span, formulas.span("kept")] = True
        tables = [(ranges.lower, tastes.lower(self._scale)), (ranges.upper, formulas.upper), (ranges.fixed, ~exists)]
        for table, values in tables:
            self._put(table, np.where(is_column, self._by_unknown(table), values))
        self._put(ranges.typical, np.where(is_column & ~exists, self._by_unknown(ranges.typical), typical))
        self._put(ranges.gives_utility, exists & tastes.is_good)
        self._is_checked = self._amounts(exists & self._is_primal) > 0

        conditions = formulas.conditions(typical, self._scale, self._factors, ANY_MARGIN)
        self._typical_conditions = conditions, typical
        self._scale[:, :, radii] = nonzero(conditions.kink_scale[:, :, formulas.span("direction")].sum(axis=1))[:, None]
        slopes = np.abs(conditions.gradient) * tastes.is_good * formulas.used
        self._factors = 1 / nonzero(np.nan_to_num(slopes).sum(axis=2).max(axis=1))
        ranges.linear[...] |= self._is_checked & self._is_linear(conditions, slopes, typical)[:, None]

    def _is_linear(self, conditions: Conditions, slopes: Array, typical: Array) -> np.ndarray:
        """By agent: whether there is a kink, or at the typical amounts a direction with too little curvature."""
        tastes, goods = self._tastes, np.flatnonzero(self._tastes.is_good)
        used = self._formulas.used[:, :, goods]
        scale = used * np.sqrt(typical / nonzero(slopes))[:, :, goods]
        relative = conditions.minus_jacobian[:, :, goods[:, None], goods] * scale[..., None] * scale[:, :, None]
        relative = np.nan_to_num(relative + ~used[..., None] * np.eye(len(goods)), posinf=0.0, neginf=0.0)
        least = relative if len(goods) == 1 else np.linalg.eigvalsh(relative)
        has_kinks = self._formulas.used[:, :, self._formulas.span("weight", "direction")].any(axis=(1, 2))
        self.may_want_nothing |= has_kinks.reshape(-1, 1)
        return (
            has_kinks | tastes.may_leave_income.any(axis=1) | (least.reshape(len(used), -1).min(axis=1) < NEARLY_LINEAR)
        )

    def _gradient(self, conditions: Conditions) -> Array:
        """By amount. The conditions of an inner node's totals have terms at its children."""
        gradient, layout, parents = self._amounts(conditions.gradient), self.layout, self._parents_totals
        for layer in layout.tree.with_parents if parents.stop > parents.start else ():
            layer.add_to_parents(
                layout.inner(gradient)[:, :, layout.totals], conditions.gradient[:, layer.span, parents]
            )
        return gradient

    def _conditions(self, amounts: Array, bliss_margin: float) -> Conditions:
        """A line search ends at the point that the next step starts from, so the last evaluation is kept."""
        unknowns = self._by_unknown(amounts)
        if self._last is None or self._last[1] != bliss_margin or not np.array_equal(self._last[0], unknowns):
            conditions = self._formulas.conditions(unknowns, self._scale, self._factors, bliss_margin)
            self._last = unknowns, bliss_margin, conditions
        return self._last[2]

    def _by_unknown(self, amounts: np.ndarray) -> np.ndarray:
        """Agent × node × unknown of the formulas. A threshold or a radius is the same at all nodes."""
        (inner, leaves), tree = self.layout.by_layer(amounts), self.layout.tree
        unknowns, thresholds = np.zeros(self._scale.shape, amounts.dtype), self._formulas.span("threshold", "radius")
        unknowns[:, tree.inner.span, self._unknowns] = inner[:, :, self._places]
        unknowns[:, tree.leaves.span, : leaves.shape[2]] = leaves
        unknowns[:, :, thresholds] = unknowns[:, :1, thresholds]
        return unknowns

    def _put(self, amounts: np.ndarray, unknowns: np.ndarray) -> None:
        (inner, leaves), tree = self.layout.by_layer(amounts), self.layout.tree
        inner[:, :, self._places] = unknowns[:, tree.inner.span, self._unknowns]
        leaves[...] = unknowns[:, tree.leaves.span, : leaves.shape[2]]

    def _amounts(self, unknowns: np.ndarray) -> Array:
        """The inverse of `_by_unknown`, with 0 for the amounts that are in no formula."""
        amounts = np.zeros((len(unknowns), self.layout.size))
        self._put(amounts, unknowns)
        return amounts
