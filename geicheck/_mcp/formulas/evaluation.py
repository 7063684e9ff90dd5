"""All formulas of the agents, or of the firms, at one plan.

Recursive utility is W_n = felicity_n(c_n, C_n), with the continuation value C_n = Σ π_m W_m over n's children. It has
two variables at each inner node: C_n, and the logarithm of Λ_n = ∂W_0/∂C_n. Node m's felicity then has the weight
π_m Λ_parent, as if utility were additive.
"""

from collections.abc import Iterator, Sequence

import numpy as np

from geicheck._mcp.algebra import Conditions, NodeMap, Point, Term, exp, log, masked, where
from geicheck._mcp.formulas.auxiliary import Auxiliaries, Auxiliary
from geicheck._mcp.formulas.chain_rule import ChainRule, Leaf
from geicheck._mcp.formulas.grouping import Group, Owner, groups_of
from geicheck._mcp.formulas.signed import ONE, Signed
from geicheck._primitives.event_tree import EventTree
from geicheck._support.arrays import Array

_LARGEST_LOG = 600.0
"""A correction to a continuation value stays below this logarithm, and so finite."""


class Formulas:
    """The formulas of some of `count` owners. The first `guess` settles their auxiliary variables and their sizes."""

    def __init__(self, owners: Sequence[Owner], count: int, tree: EventTree, prefix: str = "") -> None:
        self.groups, self.tree, self.prefix = groups_of(owners, count), tree, prefix
        self.shape = count, len(tree.parents)
        self.auxiliaries: list[Auxiliary] = []
        self.continues = np.zeros(self.shape, bool)
        """Owner × node: it has a continuation value there."""
        for group in self.groups:
            self.continues[np.ix_(group.rows, group.nodes.targets)] |= group.shape.holds("Continuation")

    def at(self, x: Point, consumption: Term, retention: Term) -> "Evaluation":
        """The amounts are owner × good × node, in the economy's units."""
        return Evaluation(self, x, consumption, retention, None)

    def guess(self, x: Point, consumption: Array, retention: Array, softness: float) -> "Evaluation":
        """The same, once x has the auxiliary variables that the amounts imply. It gains any table that it lacks."""
        if self.continues.any():
            values, weights = (vars(x).setdefault(name, np.zeros(self.shape)) for name in Evaluation.RECURSIVE)
            # Each pass settles one more date: of values from the last date back, and then of weights from today on.
            for _ in range(2 * self.tree.depth):
                conditions = Evaluation(self, x, consumption, retention, softness).conditions
                for table, name in zip((values, weights), Evaluation.RECURSIVE, strict=True):
                    table -= np.clip(np.nan_to_num(conditions[name]()), -_LARGEST_LOG, _LARGEST_LOG) * self.continues
        return Evaluation(self, x, consumption, retention, softness)

    def guess_within_nodes(self, x: Point, consumption: Array, retention: Array, softness: float) -> "Evaluation":
        """The same, with means and continuation values as x has them. Each node then changes as if it were alone."""
        return Evaluation(self, x, consumption, retention, softness, within_nodes=True)


class Evaluation:
    """Values, slopes, and the conditions that define the auxiliary variables."""

    RECURSIVE = "continuation", "log_continuation_weight"

    def __init__(
        self,
        formulas: Formulas,
        x: Point,
        consumption: Term,
        retention: Term,
        softness: float | None,
        within_nodes: bool = False,
    ) -> None:
        self._formulas, self._x = formulas, x
        self._signs = np.zeros((formulas.shape[0], 1), int)
        """Of each owner's recursive utility. Where it has one, the variable for C is its logarithm."""
        self._goods = np.eye(_length(consumption))[:, :, None]
        auxiliaries = Auxiliaries(formulas.auxiliaries, formulas.prefix, x, softness, within_nodes)
        self._groups: list[tuple[Group, Signed, dict[Leaf, Signed]]] = []
        for group in formulas.groups:
            amounts = {"Consumption": consumption, "Retention": retention}
            rule = ChainRule(group, amounts, self._continuation(group), auxiliaries)
            if group.is_recursive and not group.shape.holds("Continuation"):
                self._signs[group.rows] = rule.value.sign
            self._groups.append((group, rule.value, rule.slopes(self._weight(group))))
        self.conditions: Conditions = auxiliaries.conditions
        if formulas.continues.any():
            self.conditions |= dict(zip(self.RECURSIVE, (self._continuation_gap, self._weight_gap), strict=True))

    def values(self) -> Term:
        """Owner × node."""
        parts = (group.among_all(group.nodes.add_up(value.level)) for group, value, _ in self._groups)
        return sum(parts, np.zeros(self._formulas.shape))

    def slopes(self, kind: str, log_unit: Term) -> Term:
        """Owner × good × node: the slope in "Consumption" or "Retention", over a unit that is owner × node."""
        owners, nodes = self._formulas.shape
        table = np.zeros((owners, len(self._goods), nodes))
        for group, _, slopes in self._groups:
            own, parts = group.own(log_unit), []
            for leaf, slope in slopes.items():
                if leaf.kind == kind:
                    relative = slope * Signed(1, log=lambda: -leaf.nodes.take(own))  # noqa: B023
                    parts.append(leaf.nodes.add_up(relative.level)[:, None] * self._goods[leaf.good])
            if parts:
                table = table + group.among_all(sum(parts[1:], parts[0]), axes=3)
        return table

    def log_slopes(self, kind: str) -> Array:
        """The logarithms of about the sizes of the same slopes, even where those would overflow."""
        owners, nodes = self._formulas.shape
        table = np.full((owners, len(self._goods), nodes), -np.inf)
        for group, leaf, slope in self._leaves(kind):
            place = group.rows[:, None], leaf.good, leaf.nodes.targets
            table[place] = np.fmax(table[place], slope.log if slope.sign else np.log(np.abs(slope.level)))
        return table

    def _leaves(self, kind: str) -> Iterator[tuple[Group, Leaf, Signed]]:
        for group, _, slopes in self._groups:
            yield from ((group, leaf, slope) for leaf, slope in slopes.items() if leaf.kind == kind)

    def _parents(self, group: Group) -> NodeMap:
        """Today stands in for its own parent, with a belief of 0."""
        return NodeMap(np.maximum(self._formulas.tree.parents[group.nodes.targets], 0), group.nodes.size)

    def _continuation(self, group: Group) -> Signed | None:
        if not group.is_recursive:
            return None
        sign, v = int(self._signs[group.rows[0], 0]), group.nodes.take(group.own(self._x.continuation))
        return Signed(sign, log=lambda: v) if sign else Signed(0, lambda: v)

    def _weight(self, group: Group) -> Signed:
        if not group.is_recursive:
            return ONE if group.is_lifetime else Signed.constant(group.weights)
        parent = self._parents(group).take(group.own(self._x.log_continuation_weight))
        return Signed(1, log=lambda: masked(group.nodes.targets > 0, parent + np.log(group.nodes.take(group.beliefs))))

    def _continuation_gap(self) -> Term:
        """C − Σ π W, or the same in logarithms."""
        v, mean = self._x.continuation, np.zeros(self._formulas.shape)
        for group, value, _ in self._groups:
            if group.is_recursive:
                parents = self._parents(group)
                term = exp(value.log - parents.take(group.own(v))) if self._signs[group.rows[0], 0] else value.level
                term = masked(group.nodes.targets > 0, group.nodes.take(group.beliefs) * term)
                mean = mean + group.among_all(parents.add_up(term))
        return where(self._signs != 0, lambda: -log(mean), lambda: v - mean)

    def _weight_gap(self) -> Term:
        slopes = (group.among_all(leaf.nodes.add_up(slope.log)) for group, leaf, slope in self._leaves("Continuation"))
        return self._x.log_continuation_weight - sum(slopes)


def _length(amounts: Term) -> int:
    """The number of goods."""
    return (amounts if isinstance(amounts, np.ndarray) else amounts.numbers()).shape[1]
