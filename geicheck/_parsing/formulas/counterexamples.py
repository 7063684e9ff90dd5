"""A seeded search for two bundles whose midpoint is too bad for a concave, or quasi-concave, function.

    concave:        u(midpoint) ≥ (u(first) + u(second)) / 2
    quasi-concave:  u(midpoint) ≥ min(u(first), u(second))

The values here serve only to refuse a formula. No solver or verifier may use them.
"""

from collections.abc import Iterator, Mapping, Sequence
from functools import reduce
from typing import Any

import numpy as np

from geicheck._parsing.formulas.printing import to_text
from geicheck._parsing.formulas.scope import Scope
from geicheck._primitives import expressions as ex
from geicheck._primitives.expressions import Amount, Expression
from geicheck._support.arrays import Array
from geicheck._support.messages import LISTED_NAMES

_UNITS = (1, 0.1, 10, 0.01, 100, 1e3, 1e-4, 1e4, 1e6)
"""Amounts are small whole multiples of one of these, so that the reader can check them."""
_PAIRS = 1_000
"""For each unit and each way of drawing."""
_MOST_VALUES = 1_000_000
"""pairs × nodes × size of the tree, which bounds time and memory."""
_ROUNDING = 1e-7
"""A shortfall below this share of the utilities may be rounding."""


def counterexample(tree: Expression, node: int | None, scope: Scope, quasi: bool = False) -> str | None:
    """Two bundles at `node`, or two plans if it is None, with their utilities, in words."""
    amounts = ex.amounts_in(tree)
    for first, second in _pairs(tree, len(scope.nodes) if node is None else 1, scope):
        with np.errstate(all="ignore"):
            a, b, middle = (
                Values(dict(zip(amounts, plans, strict=True)), scope.values, scope.beliefs).of(tree, [node or 0])[:, 0]
                for plans in (first, second, (first + second) / 2)
            )
            needed = np.minimum(a, b) if quasi else (a + b) / 2
            margin = _ROUNDING * (np.abs(a) + np.abs(b)) + np.finfo(float).tiny
            found = np.flatnonzero(np.isfinite(a + b) & ~(middle >= needed - margin))
        if found.size:
            # One with a number at the midpoint is the more convincing.
            best = found[np.isfinite(middle[found]).argmax()]
            one, other = (_spelt(amounts, plans[:, best], scope) for plans in (first, second))
            halfway = "not defined" if np.isnan(middle[best]) else f"only {middle[best]:.9g}"
            return (
                f"it is {a[best]:.9g} at ({one}) and {b[best]:.9g} at ({other}), but {halfway} halfway between them"
                + ("" if np.isnan(middle[best]) else ", less than both" if quasi else ", less than their mean")
            )
    return None


def _pairs(tree: Expression, nodes: int, scope: Scope) -> Iterator[tuple[Array, Array]]:
    """Arrays of amount × pair × node. The two of a pair are far apart, or differ a little in a few amounts."""
    random, amounts = np.random.default_rng(0), ex.amounts_in(tree)
    pairs = np.clip(_MOST_VALUES // (nodes * len(list(ex.subtrees(tree)))), 1, _PAIRS)
    shape = (len(amounts), pairs, nodes)
    signed = np.array([isinstance(x, ex.Consumption) and x.good in scope.may_be_negative for x in amounts])
    lowest = np.where(signed, -10, 0)[:, None, None]
    for unit in _UNITS:
        first, second = random.integers(lowest, 11, (2, *shape)).astype(float)
        yield first * unit, second * unit
        # The same at every node, and goods on scales of their own.
        scales = unit * 10.0 ** random.integers(-1, 2, (*shape[:2], 1))
        first = np.broadcast_to(random.integers(10 * lowest, 101, (*shape[:2], 1)), shape)
        step = random.integers(-3, 4, shape) * (random.random(shape) < random.random((pairs, 1)))
        yield first * scales, np.maximum(first + step, 10 * lowest) * scales


def _spelt(amounts: Sequence[Amount], plan: Array, scope: Scope) -> str:
    def by_node(values: Array) -> str:
        shown = ", ".join(f"{value:.9g}" for value in values[:LISTED_NAMES]) + ", ..." * (len(values) > LISTED_NAMES)
        return shown if len(values) == 1 else f"[{shown}] by node"

    names = (to_text(amount, scope.goods, scope.nodes) for amount in amounts)
    return ", ".join(f"{name} = {by_node(values)}" for name, values in zip(names, plan, strict=True))


class Values:
    """Arrays of plan × node, with NaN outside the domain. An axis of length 1 stands for all."""

    def __init__(self, plans: Mapping[Any, Array], parameters: Mapping[str, Any], beliefs: Sequence[Any] = ()) -> None:
        self.plans, self.parameters, self.beliefs = plans, parameters, beliefs

    def of(self, tree: Expression, nodes: Sequence[int]) -> Array:
        if isinstance(tree, ex.At):
            return self.of(tree.argument, [tree.node])
        if isinstance(tree, ex.OverStates):
            return self._over_states(tree)
        parts = [self.of(part, nodes) for part in ex.children(tree)]
        match tree:
            case ex.Number(value):
                return np.array([[float(value)]])
            case ex.Parameter(name):
                return np.array([[float(self.parameters[name][node]) for node in nodes]])
            case ex.Consumption() | ex.Retention():
                return self.plans[tree] if self.plans[tree].shape[1] == 1 else self.plans[tree][:, nodes]
            case ex.Power(base):
                outside = (parts[0] < 0) & (parts[1] < 0) & (not ex.is_constant(base))
                # Adding 0 turns −0 into 0.
                return np.where(outside, np.nan, (parts[0] + 0.0) ** parts[1])
            case ex.Log() | ex.Exp():
                return np.log(parts[0]) if isinstance(tree, ex.Log) else np.exp(parts[0])
        combine = {ex.Sum: np.add, ex.Product: np.multiply, ex.Min: np.minimum, ex.Max: np.maximum}[type(tree)]
        return reduce(combine, parts)

    def _over_states(self, tree: ex.OverStates) -> Array:
        beliefs = np.array([float(belief) for belief in self.beliefs if belief])
        outcomes = self.of(tree.argument, (np.flatnonzero(self.beliefs) + 1).tolist()) * np.ones_like(beliefs)
        mean = (outcomes @ beliefs)[:, None]
        match tree:
            case ex.Mean():
                return mean
            case ex.Variance():
                return ((outcomes - mean) ** 2 @ beliefs)[:, None]
            case ex.Worst():
                return outcomes.min(axis=1, keepdims=True)
        order, level = outcomes.argsort(axis=1), self.of(tree.level, [0])
        weights = np.diff(np.minimum(beliefs[order].cumsum(axis=1) / level, 1), prepend=0)
        return (weights * np.take_along_axis(outcomes, order, axis=1)).sum(axis=1, keepdims=True)
