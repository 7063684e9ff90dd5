"""Values and supergradients of formulas, from the definition in docs/utility.md, with none of the parties' code.

Derivatives are carried forward beside the values. Outside the domain a value is NaN.
"""

from fractions import Fraction
from functools import reduce
from typing import NamedTuple

import numpy as np

from geicheck._primitives import expressions as ex


class Dual(NamedTuple):
    value: np.ndarray
    """plan × node."""
    slope: np.ndarray | float = 0.0
    """amount × plan × node, or 0.0 for a constant."""

    def __add__(self, other):
        return Dual(self.value + other.value, self.slope + other.slope)

    def __mul__(self, other):
        return Dual(self.value * other.value, self._chained(other.value) + other._chained(self.value))

    def through(self, value, derivative):
        return Dual(value, self._chained(derivative))

    def weighted_sum(self, weights):
        """Over the nodes."""
        value, slope = ((part * weights).sum(axis=-1, keepdims=True) for part in self)
        return Dual(value, slope if np.ndim(self.slope) else 0.0)

    def _chained(self, derivative):
        return self.slope * derivative if np.ndim(self.slope) else 0.0


class Evaluator:
    """Evaluates trees at `amounts`, which are plan × node × good, consumed and then kept."""

    def __init__(self, amounts, parameters, beliefs, with_slopes):
        self.amounts, self.parameters, self.beliefs = amounts, parameters, beliefs
        size = amounts[0].size
        self.seeds = np.eye(size * with_slopes, size).reshape(-1, 1, *amounts.shape[1:])
        self.continuation = None

    def __call__(self, tree, nodes):
        match tree:
            case ex.Number(number):
                return Dual(np.float64(number))
            case ex.Parameter(name):
                return Dual(self.parameters[name][nodes])
            case ex.Consumption(good) | ex.Retention(good):
                column = good + isinstance(tree, ex.Retention) * self.amounts.shape[2] // 2
                return Dual(self.amounts[:, nodes, column], self.seeds[:, :, nodes, column])
            case ex.Continuation():
                return self.continuation
            case ex.At(argument, node):
                return self(argument, [node])
            case ex.Mean() | ex.Variance() | ex.Worst() | ex.CVaR():
                return self._over_states(tree)
        return _combined(tree, [self(child, nodes) for child in ex.children(tree)])

    def _over_states(self, tree):
        states = np.flatnonzero(self.beliefs)
        beliefs = self.beliefs[states]
        x = self(tree.argument, states + 1) + Dual(np.zeros((len(self.amounts), len(states))))
        if isinstance(tree, ex.Mean):
            return x.weighted_sum(beliefs)
        if isinstance(tree, ex.Variance):
            deviation = x + x.weighted_sum(-beliefs)
            return (deviation * deviation).weighted_sum(beliefs)
        level = beliefs.min() if isinstance(tree, ex.Worst) else np.ravel(self(tree.level, [0]).value)[0]
        order = x.value.argsort(axis=1)
        weights = np.diff(np.minimum(beliefs[order].cumsum(axis=1) / level, 1), prepend=0)
        return x.weighted_sum(np.take_along_axis(weights, order.argsort(axis=1), axis=1))


def _combined(tree, parts):
    x = parts[0].value
    match tree:
        case ex.Sum():
            return reduce(Dual.__add__, parts)
        case ex.Product():
            return reduce(Dual.__mul__, parts)
        case ex.Log():
            return parts[0].through(np.log(x), 1 / x)
        case ex.Exp():
            return parts[0].through(np.exp(x), np.exp(x))
        case ex.Power():
            r = parts[1].value
            is_outside = (x < 0) & ((r < 0) | (r % 1 != 0)) & (np.ndim(parts[0].slope) > 0)
            x = np.where(is_outside, np.nan, x + 0.0)
            return parts[0].through(x**r, r * x ** (r - 1))
    choose = np.minimum if isinstance(tree, ex.Min) else np.maximum

    def active(first, second):
        value = choose(first.value, second.value)
        if np.ndim(first.slope) == np.ndim(second.slope) == 0:
            return Dual(value)
        return Dual(value, np.where(value == first.value, first.slope, second.slope))

    return reduce(active, parts)


def _without_constant_terms(tree):
    """They rank no plans, and a large one would leave no digits for the rest."""
    if not isinstance(tree, ex.Sum):
        return tree
    return ex.Sum((ex.Number(Fraction(0)), *(term for term in tree.terms if not ex.is_constant(term))))


class Formula:
    """A utility or a production function as a sum of concave terms: one for each node if it adds up, or else one."""

    def __init__(self, formula, weights, beliefs=None, parents=None, root=0, is_ordinal=True):
        self.root = root
        self.formula, self.weights, self.beliefs, self.parents = formula, weights, beliefs, parents
        self.simplified = _without_constant_terms if is_ordinal else lambda tree: tree

    def terms(self, amounts):
        """plan × term."""
        return self.terms_and_slopes(amounts, with_slopes=False)[0]

    def terms_and_slopes(self, amounts, with_slopes=True):
        """plan × term, and plan × term × amount."""
        evaluate = Evaluator(amounts, self.formula.parameters, self.beliefs, with_slopes)
        is_additive = self.formula.lifetime is None and not self.formula.recursive
        values = np.zeros((len(amounts), len(self.weights) if is_additive else 1))
        slopes = np.zeros((len(evaluate.seeds), *values.shape))
        with np.errstate(all="ignore"):
            if is_additive:
                for tree, nodes in self.formula.nodes_by_felicity.items():
                    counted = np.array(nodes)[self.weights[nodes] > 0]
                    term = evaluate(self.simplified(tree), counted) * Dual(self.weights[counted])
                    values[:, counted], slopes[:, :, counted] = term
            elif self.formula.recursive:
                values[:], slopes[:] = self._recursion(evaluate, self.root)
            else:
                values[:], slopes[:] = evaluate(self.simplified(self.formula.lifetime), [0])
        return values, np.moveaxis(slopes, 0, -1)

    def _recursion(self, evaluate, node):
        children = [child for child in np.flatnonzero(self.parents == node) if self.beliefs[child - 1] > 0]
        later = [self._recursion(evaluate, child) * Dual(self.beliefs[child - 1]) for child in children]
        evaluate.continuation = reduce(Dual.__add__, later, Dual(0.0))
        return evaluate(self.formula.felicity[node], [node])
