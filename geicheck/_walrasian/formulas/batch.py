"""The first-order conditions of a batch of formulas, node by node, and their Jacobian.

Utility that adds up over nodes is U = Σ_n weight_n · felicity_n. The other two kinds have totals m, and are
differentiated through a Lagrangian with an adjoint η for each, so that every term still belongs to one node:

    lifetime:    Φ(m) + Σ_j η_j (Σ_n π_jn term_j(n, m) − m_j)          with m and η at the root
    recursive:   W_0 + Σ_a η_a (Σ_children π_n W_n(m_n) − m_a)         with an m and an η at each inner node a

m and η are worked out exactly at every point, so their own conditions hold. They are unknowns only of Newton's
equations, which they keep in the shape of the tree.
"""

from collections import defaultdict
from collections.abc import Sequence
from typing import Any, NamedTuple, get_args

import numpy as np

from geicheck._primitives import FormulaUtility
from geicheck._primitives import expressions as ex
from geicheck._support.arrays import Array, Indices
from geicheck._walrasian.formulas.compiler import Compiler, Kind, Program, Term, Unknown
from geicheck._walrasian.formulas.differentiation import Derivatives, Kink, differentiate
from geicheck._walrasian.numerics.logarithms import nonzero
from geicheck._walrasian.numerics.tree import Tree

LEAST_SIZE = 0.1
"""In measuring how far a kink's arguments move, an amount counts as at least this part of its unit."""


class Conditions(NamedTuple):
    """All are owner × node × unknown, unless it says otherwise. Each unknown is in its own unit."""

    gradient: Array
    """Of the Lagrangian, or NaN outside the domain. A kink's weights and level have their own conditions here."""
    minus_jacobian: Array
    """Of `gradient`: owner × node × unknown × unknown."""
    kink_scale: Array
    """The size of the terms in the condition of each weight."""
    value: Array
    """Of the felicity: owner × node."""
    slope: Array
    """Its plain gradient."""
    satiation: float
    """The largest f / K, or −∞ without a bliss point."""


class _Group(NamedTuple):
    """The points, which are pairs of an owner and a node, at which one program runs."""

    program: Program
    points: Indices
    places: Indices
    """Of the program's unknowns, among all."""
    constants: list[Array]
    weights: Array


class Formulas:
    """Formulas of one kind: additive, lifetime or recursive. Each has an owner, which is an agent or a firm."""

    def __init__(
        self,
        tree: Tree,
        formulas: Sequence[FormulaUtility],
        weights: Array,
        beliefs: Array,
        others: Sequence[Unknown] = (),
        extrapolate_bliss: bool = True,
    ) -> None:
        """`weights` and `beliefs` are owner × node, in the economy's order. `others` are unknowns in no formula."""
        self.tree, self.owners, self.is_recursive = tree, len(formulas), formulas[0].recursive
        staged = [
            (stage, owner, term)
            for owner, formula in enumerate(formulas)
            for stage, term in self._terms(formula, weights[owner], beliefs[owner], extrapolate_bliss)
        ]
        unknowns = {unknown for *_, term in staged for unknown in term.program.unknowns}
        self.unknowns = self._all_unknowns(unknowns | set(others))
        self.used = np.zeros((self.owners, tree.count, len(self.unknowns)), bool)
        """Where each unknown appears."""
        self.start, self.upper = np.zeros(self.used.shape), np.full(self.used.shape, np.inf)
        """Equal weights for each kink, and their upper bounds."""
        self._stages = self._grouped(staged)
        self.has_bliss = any(step.name == "bliss" for *_, term in staged for step in term.program.operations)

    def span(self, first: Kind, last: Kind | None = None) -> slice:
        """The places of the unknowns of these kinds, and of any between them."""
        ranks = [get_args(Kind).index(kind) for kind, _ in self.unknowns]
        ends = get_args(Kind).index(first), get_args(Kind).index(last or first) + 1
        return slice(*np.searchsorted(ranks, ends).tolist())

    def goods(self, kind: Kind) -> Indices:
        return np.array([good for _, good in self.unknowns[self.span(kind)]], np.intp)

    def conditions(self, amounts: Array, units: Array, factors: Array, bliss_margin: float) -> Conditions:
        """At `amounts`, which are in `units`. Each owner's formula is multiplied by its entry of `factors`."""
        shape, sums = amounts.shape, _Sums(self, amounts, units, bliss_margin)
        if self.is_recursive:
            sums.add_recursive(self._stages, factors)
        else:
            sums.add_with_totals(self._stages, factors)
        sums.add_kinks()
        units = sums.units
        gradient = np.where(sums.outside, np.nan, sums.gradient * units)
        tables = gradient, sums.minus_jacobian * units * units[:, None], sums.kink_scale, sums.value, sums.slope * units
        by_point = [np.moveaxis(table, -1, 0).reshape(*shape[:2], *table.shape[:-1]) for table in tables]
        return Conditions(*by_point, sums.satiation)  # type: ignore[call-arg, arg-type]

    def _terms(self, formula: FormulaUtility, weights: Array, beliefs: Array, bliss: bool) -> list[tuple[int, Term]]:
        """Each with its stage: the number of the total that it adds to, or −1 for utility itself."""
        compiler, today = Compiler(formula, beliefs, bliss), np.eye(1, len(beliefs))[0]
        if formula.lifetime is not None:
            whole = compiler.term(formula.lifetime, today)
            return [*enumerate(compiler.totals), (-1, whole)]
        weights, terms = np.where(weights > 0, beliefs, 0.0) + today if self.is_recursive else weights, []
        for felicity, nodes in formula.nodes_by_felicity.items():
            if not ex.is_constant(felicity):
                here = np.zeros(len(weights))
                here[nodes] = weights[nodes]
                terms.append((-1, compiler.felicity(felicity, here)))
        return terms

    def _all_unknowns(self, unknowns: set[Unknown]) -> list[Unknown]:
        if self.is_recursive:
            unknowns |= {("total", 0), ("parent", 0), ("parent", 1)}
        totals = [number for kind, number in unknowns if kind == "total"]
        unknowns |= {("adjoint", number) for number in totals}
        return sorted(unknowns, key=lambda unknown: (get_args(Kind).index(unknown[0]), unknown[1]))

    def _grouped(self, staged: list[tuple[int, int, Term]]) -> list[list[_Group]]:
        """By stage, in the order of evaluation. For recursive utility the stages are the runs of nodes, upwards."""
        tree, order = self.tree, self.tree.order
        members: dict[tuple[int, Program], list[list[Any]]] = defaultdict(list)
        for stage, owner, term in staged:
            counted = np.flatnonzero(term.weights[order])
            self._mark(owner, counted, term)
            spans = [(stage, slice(0, tree.count))]
            if self.is_recursive:
                spans = list(enumerate([*(nodes.span for nodes in tree.upwards), slice(0, 1)]))
            for number, span in spans:
                if len(nodes := counted[slice(*np.searchsorted(counted, [span.start, span.stop]))]):
                    tables = (term.weights, *term.constants)
                    numbers = [table[order[nodes]] if table.ndim else np.full(len(nodes), table) for table in tables]
                    members[number, term.program].append([owner * tree.count + nodes, *numbers])
        totals = self.span("total")
        stages: list[list[_Group]] = [
            [] for _ in range(1 + (len(tree.upwards) if self.is_recursive else _size(totals)))
        ]
        for (stage, program), parts in members.items():
            points, weights, *constants = map(np.concatenate, zip(*parts, strict=True))
            places = np.array([self.unknowns.index(unknown) for unknown in program.unknowns])
            stages[stage].append(_Group(program, points, places, constants, weights))
        return stages

    def _mark(self, owner: int, nodes: Indices, term: Term) -> None:
        operations, places = term.program.operations, [self.unknowns.index(one) for one in term.program.unknowns]
        self.used[owner, nodes[:, None], places] = True
        for kink in (operation for operation in operations if operation.name in ("min", "max")):
            for weight in (places[operations[operand].number] for operand in kink.operands[1::2]):
                self.start[owner, nodes, weight] = 1 / len(kink.operands[1::2])
                self.upper[owner, nodes, weight] = term.largest_weights[self.unknowns[weight]]


class _Sums:
    """The work of one evaluation. Tables have the points on their last axis."""

    def __init__(self, formulas: Formulas, amounts: Array, units: Array, bliss_margin: float) -> None:
        self._formulas, self._bliss_margin, self._nodes = formulas, bliss_margin, formulas.tree.count
        scaled, self.units = (table.reshape(-1, table.shape[2]).T.copy() for table in (amounts, units))
        self._totals, self._adjoints = formulas.span("total").start, formulas.span("adjoint").start
        self._amounts, self._sizes = scaled * self.units, (np.abs(scaled) + LEAST_SIZE) * self.units
        self._sizes[formulas.span("weight", "level")] = 0.0
        self.gradient, self.slope, self.kink_scale = np.zeros((3, *scaled.shape))
        self.minus_jacobian = np.zeros((len(scaled), *scaled.shape))
        self.value, self.outside = np.zeros(scaled.shape[1]), np.zeros(scaled.shape[1], bool)
        self.satiation = -np.inf
        self._done: list[tuple[_Group, Derivatives]] = []

    def add_with_totals(self, stages: list[list[_Group]], factors: Array) -> None:
        """The totals in turn, and then their adjoints in reverse."""
        owners, results = len(factors), []
        for number, groups in enumerate(stages):
            results.append([self._run(group) for group in groups])
            if number < len(stages) - 1:
                value, size = self._summed(groups, results[-1], np.arange(len(self.value)) // self._nodes, owners)
                self._set_total(number, slice(None), value.repeat(self._nodes), size.repeat(self._nodes))
                self._link(number, np.arange(owners) * self._nodes)
        for number in reversed(range(len(stages))):
            is_total = number < len(stages) - 1
            adjoints = self.gradient[self._totals + number].reshape(owners, -1).sum(axis=1) if is_total else factors
            for group, result in zip(stages[number], results[number], strict=True):
                weights = adjoints[group.points // self._nodes] * group.weights
                self._add(group, result, weights, self._adjoints + number if is_total else None)
        self.gradient[self._formulas.span("total")] = 0.0

    def add_recursive(self, stages: list[list[_Group]], factors: Array) -> None:
        """Continuation values from the leaves up, and then their adjoints from the root down."""
        tree, firsts, results = self._formulas.tree, np.arange(len(factors))[:, None] * self._nodes, []
        parents, inner = (firsts + tree.parents).ravel(), (firsts + np.arange(tree.inner.count)).ravel()
        totals = np.zeros((2, len(parents)))
        for groups in stages:
            for group in groups:
                self._set_total(0, group.points, *totals[:, group.points])
            results.append([self._run(group) for group in groups])
            totals += self._summed(groups, results[-1], parents, len(parents))
        self._link(0, inner)
        of_parent = self._formulas.span("parent")
        self.units[of_parent] = self.units[[self._totals, self._adjoints]][:, parents]
        for groups, found in zip(stages[::-1], results[::-1], strict=True):
            for group, result in zip(groups, found, strict=True):
                if groups is stages[-1]:
                    self._add(group, result, factors[group.points // self._nodes], None)
                else:
                    adjoints = self.gradient[self._totals, parents[group.points]]
                    self._add(group, result, adjoints * group.weights, of_parent.stop - 1)
        self.gradient[self._totals] = 0.0

    def add_kinks(self) -> None:
        """Replace the derivatives in the kinks' own unknowns by their conditions."""
        for group, result in self._done:
            for kink in result.kinks:
                weights = group.places[kink.weights]
                self.minus_jacobian[weights[:, None], :, group.points] = 0.0
                size = sum(self._spread(group, gradient) for gradient in kink.gradients) / len(weights)
                self.kink_scale[weights[:, None], group.points] = group.weights * size
                (self._add_norm if kink.name == "norm" else self._add_extremum)(group, kink)

    def _add_extremum(self, group: _Group, kink: Kink) -> None:
        """For a minimum, the condition of a weight is t − argument, and that of the level t is 1 − Σ weights."""
        points = group.points
        share = group.weights
        level = group.places[kink.level]
        weights = group.places[kink.weights]
        signed = share if kink.name == "min" else -share
        for weight, value, gradient in zip(weights, kink.values, kink.gradients, strict=True):
            self.gradient[weight, points] = signed * (self._amounts[level, points] - value)
            self.minus_jacobian[weight, group.places[:, None], points] = signed * gradient
            self.minus_jacobian[weight, level, points], self.minus_jacobian[level, weight, points] = -signed, share
        self.gradient[level, points] = share * (1 - self._amounts[weights[:, None], points].sum(axis=0))

    def _add_norm(self, group: _Group, kink: Kink) -> None:
        """The condition of the direction u is argument − t u, and that of the radius t is (u² − 1) / 2."""
        points, share, radius, direction = group.points, group.weights, *group.places[[kink.level, *kink.weights]]
        t, u = self._amounts[radius, points], self._amounts[direction, points]
        self.gradient[direction, points] = share * (kink.values[0] - t * u)
        self.gradient[radius, points] = share * (u * u - 1) / 2
        self.minus_jacobian[direction, group.places[:, None], points] = -share * kink.gradients[0]
        self.minus_jacobian[direction, direction, points] = share * t
        self.minus_jacobian[direction, radius, points] = share * u
        self.minus_jacobian[radius, direction, points] = -share * u
        self.kink_scale[radius] = self.units[radius]

    def _run(self, group: _Group) -> Derivatives:
        amounts = self._amounts[group.places[:, None], group.points]
        result = differentiate(group.program, group.constants, amounts, self._bliss_margin)
        self.outside[group.points] |= ~np.isfinite(result.value + result.hessian.sum(axis=(0, 1)))
        if result.satiation is not None:
            self.satiation = max(self.satiation, float(result.satiation.max()))
        self._done.append((group, result))
        return result

    def _spread(self, group: _Group, gradient: Array) -> Array:
        """How far a function with this gradient moves as each unknown moves by its own size."""
        return (np.abs(gradient) * self._sizes[group.places[:, None], group.points]).sum(axis=0)

    def _summed(self, groups: list[_Group], results: list[Derivatives], into: Indices, count: int) -> Array:
        """The weighted sums of the values and of their spreads, with each point added to its entry of `into`."""
        sums = np.zeros((2, count))
        for group, result in zip(groups, results, strict=True):
            for row, values in zip(sums, (result.value, self._spread(group, result.gradient)), strict=True):
                row += np.bincount(into[group.points], group.weights * values, count)
        return sums

    def _set_total(self, number: int, points: slice | Indices, value: Array, size: Array) -> None:
        total, adjoint = self._totals + number, self._adjoints + number
        self._amounts[total, points], self._sizes[total, points] = value, size
        self.units[total, points], self.units[adjoint, points] = nonzero(size), 1 / nonzero(size)

    def _link(self, number: int, points: Indices) -> None:
        """The term −η m, at the nodes that the total belongs to."""
        total, adjoint = self._totals + number, self._adjoints + number
        self.minus_jacobian[total, adjoint, points] = self.minus_jacobian[adjoint, total, points] = 1.0

    def _add(self, group: _Group, result: Derivatives, weights: Array, adjoint: int | None) -> None:
        places, points = group.places[:, None], group.points
        self.gradient[places, points] += weights * result.gradient
        self.minus_jacobian[places[:, None], places, points] -= weights * result.hessian
        if adjoint is None:
            self.value[points], self.slope[places, points] = result.value, result.gradient
        else:
            self.minus_jacobian[places, adjoint, points] -= group.weights * result.gradient
            self.minus_jacobian[adjoint, places, points] -= group.weights * result.gradient


def _size(span: slice) -> int:
    return span.stop - span.start
