"""A formula's value at many nodes at once, with the partial derivatives of each operation in it.

This is the forward pass of reverse-mode differentiation. Arrays end in an axis of nodes, which has length 1 for a
number that is common to them. Any axes before it run over plans.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property, partial, reduce
from itertools import accumulate
from operator import add, mul

import numpy as np

from geicheck._primitives import expressions as ex
from geicheck._support.arrays import Array, Indices
from geicheck._verifier.formulas.kinks import Kink, LowestArguments, StandardDeviation, deviations
from geicheck._verifier.numerics.signed_logs import LOG_ZERO, SignedLog

# Positions on the bundle axis.
CONSUMED, RETAINED = 0, 1
ZERO, ONE = SignedLog.zeros((1,)), SignedLog(np.ones(1), np.zeros(1))
# An exponent that comes back from its logarithm this close to a whole number is one.
WHOLE = 1e-14


@dataclass(eq=False)
class Operation:
    value: SignedLog
    operands: Sequence["Operation"] = ()
    partials: Sequence[SignedLog] = ()
    """The derivative in each operand. A kink has weights instead."""
    leaf: tuple[Indices, int, int] | ex.Continuation | None = None
    """The nodes, bundle and good of an amount."""
    kink: int | None = None
    """Its position in `Evaluator.kinks`."""
    mixes_nodes: bool = False
    is_linear: bool = False
    """Whether it is the sum of its operands times its partials, which are constants."""
    is_constant: bool = field(init=False)
    is_local: bool = field(init=False)
    """Whether its value at each node depends on that node's amounts alone."""

    def __post_init__(self) -> None:
        self.is_constant = self.leaf is None and all(each.is_constant for each in self.operands)
        self.is_local = self.is_constant or (not self.mixes_nodes and all(each.is_local for each in self.operands))

    @cached_property
    def split(self) -> tuple[SignedLog, SignedLog]:
        """Its constant term, and the rest. In (c⁻⁴ − 1) / −4 the constant would swallow any difference in c."""
        if not self.is_linear or self.is_constant:
            return (self.value, ZERO) if self.is_constant else (ZERO, self.value)
        pairs = list(zip(self.operands, self.partials, strict=True))
        constant, rest = (reduce(add, (summed_to(x.split[k] * slope, self) for x, slope in pairs)) for k in (0, 1))
        return constant, rest

    def edges(self, weights: Sequence[Array]) -> Iterator[tuple["Operation", SignedLog]]:
        """Each operand that depends on amounts, with the derivative in it."""
        partials = self.partials
        if self.kink is not None:
            partials = [SignedLog.of(row) for row in (weights[self.kink].T if self.mixes_nodes else weights[self.kink])]
        return (pair for pair in zip(self.operands, partials, strict=True) if not pair[0].is_constant)


@dataclass(frozen=True, eq=False)
class KinkAt:
    kink: Kink
    arguments: SignedLog
    """At each plan."""
    operation: Operation
    nodes: Indices | None
    """The node of each instance, or None for a single one that belongs to the whole plan."""


class Evaluator:
    """Evaluates trees at `amounts`: … × node × bundle × good.

    There may be a first axis of nearby plans. Each kink then has its value at the first plan, and moves from there as
    its sum with the given `weights` does, which is smooth.
    """

    def __init__(
        self, amounts: SignedLog, parameters: Mapping[str, Array], beliefs: Array, weights: Sequence[Array]
    ) -> None:
        self.amounts, self.parameters, self.weights = amounts, parameters, weights
        self.states = np.flatnonzero(beliefs) + 1
        self.probabilities = beliefs[self.states - 1]
        self.continuation = SignedLog.zeros(amounts.shape[:-2])
        self.outside_domain = np.zeros(amounts.shape[:-2], bool)
        self.kinks: list[KinkAt] = []
        self._per_node = True

    def whole_plan(self, tree: ex.Expression) -> Operation:
        self._per_node = False
        return self(tree, np.zeros(1, int))

    def __call__(self, tree: ex.Expression, nodes: Indices) -> Operation:
        match tree:
            case ex.Number(number):
                return Operation(SignedLog.of(np.array([float(number)])))
            case ex.Parameter(name):
                return Operation(SignedLog.of(self.parameters[name][nodes]))
            case ex.Consumption(good) | ex.Retention(good):
                place = (nodes, CONSUMED if isinstance(tree, ex.Consumption) else RETAINED, good)
                return Operation(self.amounts[..., *place], leaf=place)
            case ex.Continuation():
                return Operation(self.continuation[..., nodes], leaf=tree)
            case ex.Sum(terms):
                parts = [self(term, nodes) for term in terms]
                return Operation(reduce(add, (part.value for part in parts)), parts, [ONE] * len(parts), is_linear=True)
            case ex.Product(factors):
                return _product([self(factor, nodes) for factor in factors])
            case ex.Power(base, exponent):
                return self._power(base, self(exponent, nodes).value.value(), nodes)
            case ex.Log(argument):
                log = self._log(inner := self(argument, nodes), nodes)
                return Operation(SignedLog.of(log), [inner], [SignedLog.exp(-log)])
            case ex.Exp(argument):
                value = SignedLog.exp((inner := self(argument, nodes)).value.value())
                return Operation(value, [inner], [value])
            case ex.Min(arguments) | ex.Max(arguments):
                parts = [self(argument, nodes) for argument in arguments]
                direction = 1.0 if isinstance(tree, ex.Min) else -1.0
                kind = partial(LowestArguments, caps=np.ones((len(parts), 1)), direction=direction)
                return self._kink(kind, parts, nodes)
            case ex.At(argument, node):
                inner = self(argument, np.array([node]))
                return Operation(inner.value, [inner], [ONE], mixes_nodes=True, is_linear=True)
        return self._over_states(tree)

    def _over_states(self, tree: ex.OverStates, root: bool = False) -> Operation:
        """With `root`, the square root of a variance."""
        inner, weights = self(tree.argument, self.states), SignedLog.of(self.probabilities)
        match tree:
            case ex.Mean():
                mean = (inner.value * weights).sum(-1, keepdims=True)
                return Operation(mean, [inner], [weights], mixes_nodes=True, is_linear=True)
            case ex.Variance() if not root:
                gaps = deviations(self._arguments([inner], None)[1][..., 0], self.probabilities, axis=-1)
                slopes = weights * gaps * SignedLog.of(2.0)
                return Operation((weights * gaps * gaps).sum(-1, keepdims=True), [inner], [slopes], mixes_nodes=True)
            case ex.Variance():
                kind: Callable[[SignedLog], Kink] = partial(
                    StandardDeviation, probabilities=self.probabilities[:, None]
                )
            case ex.Worst():
                kind = partial(LowestArguments, caps=np.ones((len(self.states), 1)))
            case ex.CVaR(_, level):
                caps = self.probabilities / self(level, self.states[:1]).value.value()
                kind = partial(LowestArguments, caps=caps[:, None])
        return self._kink(kind, [inner], None)

    def _arguments(self, parts: list[Operation], nodes: Indices | None) -> tuple[SignedLog, SignedLog]:
        """The least of their constant terms, by instance, and the arguments less that: … × argument × instance."""
        ones = SignedLog.of(np.ones(len(self.states if nodes is None else nodes)))
        constants, rests = (SignedLog.stack([part.split[k] * ones for part in parts], axis=-2) for k in (0, 1))
        if nodes is None:
            constants, rests = constants[..., 0, :, None], rests[..., 0, :, None]
        common = constants[constants.log.argmin(axis=0), np.arange(constants.shape[1])]
        return common, constants - common + rests

    def _kink(self, kind: Callable[[SignedLog], Kink], parts: list[Operation], nodes: Indices | None) -> Operation:
        """One instance at each of the `nodes`, or if None, a single one whose arguments are the states."""
        common, arguments = self._arguments(parts, nodes)
        several_plans = len(arguments.shape) > 2
        kink = kind(arguments[0] if several_plans else arguments)
        common, rest = ZERO if isinstance(kink, StandardDeviation) else common, kink.value
        if all(part.is_constant for part in parts):
            return Operation(common + rest)
        if several_plans:
            rest += ((arguments - kink.arguments) * SignedLog.of(self.weights[len(self.kinks)])).sum(axis=-2)
        operation = Operation(common + rest, parts, kink=len(self.kinks), mixes_nodes=nodes is None)
        operation.split = common, rest
        by_node = nodes is not None and (self._per_node or len(nodes) > 1)
        self.kinks.append(KinkAt(kink, arguments, operation, nodes if by_node else None))
        return operation

    def _power(self, base: ex.Expression, exponent: Array, nodes: Indices) -> Operation:
        nearest = exponent.round()
        exponent = np.where(np.abs(exponent - nearest) <= WHOLE * np.abs(nearest), nearest, exponent)
        if (exponent < 1).all() and (exponent > 0).all() and (split := _variance_in(base)):
            variance, factors = split
            parts = [self._raised(self._over_states(variance, root=True), 2 * exponent, nodes)]
            return _product(parts + [self._raised(self(factor, nodes), exponent, nodes) for factor in factors])
        return self._raised(self(base, nodes), exponent, nodes)

    def _raised(self, base: Operation, exponent: Array, nodes: Indices) -> Operation:
        any_sign = (exponent == exponent.round()) & ((exponent > 0) | base.is_constant)
        log = np.where(any_sign, base.value.log, self._log(base, nodes, ~any_sign))
        sign = np.where(any_sign, base.value.sign, 1.0)

        def power(exponent: Array) -> SignedLog:
            signs = np.where(exponent % 2 == 0, sign * sign, sign)
            return SignedLog(signs, exponent * log).where(exponent != 0, ONE)

        return Operation(power(exponent), [base], [power(exponent - 1) * SignedLog.of(exponent)])

    def _log(self, argument: Operation, nodes: Indices, restricted: np.ndarray | bool = True) -> Array:
        """The log of what may not be negative. On the edge of the domain, that of a point just inside."""
        if not argument.is_constant:
            self.outside_domain[..., nodes] |= ~(argument.value.sign >= 0) & restricted
        return np.where(argument.value.sign == 0, LOG_ZERO, argument.value.log)


def _product(parts: list[Operation]) -> Operation:
    before = list(accumulate((part.value for part in parts), mul, initial=ONE))
    after = list(accumulate((part.value for part in parts[:0:-1]), mul, initial=ONE))
    varying = [number for number, part in enumerate(parts) if not part.is_constant]
    partials = [before[number] * after[-1 - number] for number in varying]
    return Operation(before[-1], [parts[number] for number in varying], partials, is_linear=len(varying) == 1)


def summed_to(table: SignedLog, operation: Operation) -> SignedLog:
    """A number that is common to all nodes collects what comes from each."""
    return table.sum(axis=-1, keepdims=True) if operation.value.shape[-1] < table.shape[-1] else table


def _variance_in(tree: ex.Expression) -> tuple[ex.Variance, list[ex.Expression]] | None:
    """The variance and the constants, if the tree is their product. A root of it has a kink at zero."""
    factors = tree.factors if isinstance(tree, ex.Product) else (tree,)
    for variance in factors:
        if isinstance(variance, ex.Variance):
            others = [factor for factor in factors if factor is not variance]
            if len(others) == len(factors) - 1 and all(isinstance(each, ex.Parameter | ex.Number) for each in others):
                return variance, others
    return None
