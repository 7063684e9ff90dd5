"""From a formula's tree to programs: lists of smooth operations on the unknowns of one node.

Three devices remove all that is not smooth, or that reaches across nodes.

- A kink min(a₁, …, a_k) becomes Σ w_k a_k. Its weights w ≥ 0 and its level t are unknowns, with Σ w = 1 and
  a_k − t ≥ 0 ⊥ w_k. `worst` and `cvar` have one weight in each state, and one level for all states.
- A standard deviation √E d² becomes E u d. Its direction u and its radius t are unknowns, with d = t u and
  1 − E u² ≥ 0 ⊥ t. So it has a supergradient at d = 0, where full insurance puts an optimum.
- A mean over states becomes an unknown *total*, defined by a program of its own that is added up over the nodes.

Constants are kept apart, so that trees which differ only in their numbers have the same program.
"""

from collections import Counter
from fractions import Fraction
from functools import reduce
from typing import Literal, NamedTuple

import numpy as np

from geicheck._primitives import FormulaUtility
from geicheck._primitives import expressions as ex
from geicheck._support.arrays import Array

Kind = Literal[
    "consumed", "weight", "direction", "level", "unspent", "kept", "total", "threshold", "radius", "adjoint", "parent"
]
"""Those from "total" on belong to an inner node and its children together."""
Unknown = tuple[Kind, int]
MINUS_ONE, HALF, TWO = (ex.Number(Fraction(number)) for number in (-1, 0.5, 2))


class Operation(NamedTuple):
    name: str
    operands: tuple[int, ...] = ()
    """Earlier operations. Those of a kink are its level, and then each weight with its argument."""
    number: int = 0
    """Of its unknown, or of its constant."""


class Program(NamedTuple):
    operations: tuple[Operation, ...]
    unknowns: tuple[Unknown, ...]


class Term(NamedTuple):
    """A program with its numbers. Arrays are by node, or are one number for all."""

    program: Program
    constants: list[Array]
    weights: Array
    """Its weight in the sum over nodes. It is not evaluated where that is 0."""
    largest_weights: dict[Unknown, float]
    """The upper bounds of `cvar`'s weights."""


class Compiler:
    """For one utility or production function. `totals` gains a term for each mean, after any that it depends on."""

    def __init__(self, utility: FormulaUtility, beliefs: Array, extrapolate_bliss: bool) -> None:
        """`beliefs` is by node, and 0 today."""
        self.totals: list[Term] = []
        self._parameters, self._beliefs, self.extrapolate_bliss = utility.parameters, beliefs, extrapolate_bliss
        self.bliss_gaps = {gap for gaps in {id(gaps): gaps for gaps in utility.bliss_gaps}.values() for gap in gaps}
        self._numbers: dict[ex.Expression, int] = {}
        self._used: Counter[Kind] = Counter()

    def felicity(self, tree: ex.Expression, weights: Array) -> Term:
        """Felicities hold at different nodes, so they may use the same unknowns for their kinks."""
        self._used.clear()
        return self.term(tree, weights)

    def term(self, tree: ex.Expression, weights: Array) -> Term:
        builder = _Builder(self)
        builder.add(tree)
        return builder.term(weights)

    def new(self, kind: Kind) -> Unknown:
        self._used[kind] += 1
        return kind, self._used[kind] - 1

    def total(self, tree: ex.At | ex.OverStates | ex.Power) -> Unknown:
        if tree not in self._numbers:
            term = self._total_term(tree)
            self._numbers[tree] = len(self.totals)
            self.totals.append(term)
        return "total", self._numbers[tree]

    def _total_term(self, tree: ex.At | ex.OverStates | ex.Power) -> Term:
        match tree:
            case ex.At(argument, node):
                return self.term(argument, np.eye(1, len(self._beliefs), node)[0])
            case ex.Variance(argument):
                return self.term(ex.Power(_deviation(argument), TWO), self._beliefs)
            case ex.Power(ex.Variance(argument)):
                builder = _Builder(self)
                builder.norm(_deviation(argument))
                return builder.term(self._beliefs)
            case ex.Worst(argument):
                return self._worst_cases(argument, (self._beliefs > 0) / np.count_nonzero(self._beliefs), np.inf)
            case ex.CVaR(argument, level) if (share := float(self.constant(level).flat[0])) < 1:
                return self._worst_cases(argument, self._beliefs, 1 / share)
            case ex.Mean(argument) | ex.CVaR(argument):
                return self.term(argument, self._beliefs)
        raise TypeError(tree)

    def _worst_cases(self, argument: ex.Expression, probabilities: Array, largest: float) -> Term:
        """min Σ π w · argument, over 0 ≤ w ≤ `largest` with Σ π w = 1."""
        builder = _Builder(self)
        builder.kink("min", self.new("threshold"), (argument,), largest)
        return builder.term(probabilities)

    def constant(self, tree: ex.Expression) -> Array:
        """The value of a tree without goods."""
        if isinstance(tree, ex.Number):
            return np.array(float(tree.value))
        if isinstance(tree, ex.Parameter):
            return self._parameters[tree.name]
        parts = [self.constant(part) for part in ex.children(tree)]
        if type(tree) in _UNARY:
            return _UNARY[type(tree)](parts[0])
        if type(tree) in _BINARY:
            return reduce(_BINARY[type(tree)], parts)
        values, possible = np.broadcast_to(parts[0], self._beliefs.shape), self._beliefs > 0
        if isinstance(tree, ex.At):
            return np.array(values[tree.node])
        values, beliefs = values[possible], self._beliefs[possible]
        if isinstance(tree, ex.CVaR):
            order = np.argsort(values)
            values = values[order]
            beliefs = np.diff(np.minimum(beliefs[order].cumsum() / parts[1].flat[0], 1), prepend=0)
        if isinstance(tree, ex.Variance):
            values = (values - beliefs @ values) ** 2
        return np.array(values.min() if isinstance(tree, ex.Worst) else beliefs @ values)


_UNARY: dict[type, np.ufunc] = {ex.Log: np.log, ex.Exp: np.exp}
_BINARY: dict[type, np.ufunc] = {
    ex.Sum: np.add,
    ex.Product: np.multiply,
    ex.Power: np.power,
    ex.Min: np.minimum,
    ex.Max: np.maximum,
}


class _Builder:
    """One program. Each method returns the place of the operation that it adds."""

    def __init__(self, compiler: Compiler) -> None:
        self._compiler = compiler
        self._operations: list[Operation] = []
        self._unknowns: list[Unknown] = []
        self._constants: list[Array] = []
        self._largest_weights: dict[Unknown, float] = {}
        self._places: dict[ex.Expression, int] = {}

    def term(self, weights: Array) -> Term:
        program = Program(tuple(self._operations), tuple(self._unknowns))
        return Term(program, self._constants, weights, self._largest_weights)

    def add(self, tree: ex.Expression) -> int:
        if tree not in self._places:
            self._places[tree] = self._with("constant", (), tree) if ex.is_constant(tree) else self._add(tree)
        return self._places[tree]

    def kink(self, name: str, level: Unknown, arguments: tuple[ex.Expression, ...], largest: float = np.inf) -> int:
        operands = [self._unknown(level)]
        for argument in arguments:
            weight = self._compiler.new("weight")
            self._largest_weights[weight] = largest
            operands += [self._unknown(weight), self.add(argument)]
        return self._append(name, tuple(operands))

    def norm(self, argument: ex.Expression) -> int:
        radius, direction = (self._unknown(self._compiler.new(kind)) for kind in ("radius", "direction"))
        return self._append("norm", (radius, direction, self.add(argument)))

    def _add(self, tree: ex.Expression) -> int:
        match tree:
            case ex.Consumption(good):
                return self._unknown(("consumed", good))
            case ex.Retention(good):
                return self._unknown(("kept", good))
            case ex.Continuation():
                return self._unknown(("total", 0))
            case ex.Sum(terms):
                constants, others = _apart(terms)
                place = self._append("sum", tuple(map(self.add, others))) if len(others) > 1 else self.add(others[0])
                return self._with("shift", (place,), ex.Sum(constants)) if constants else place
            case ex.Product(factors):
                constants, others = _apart(factors)
                place = reduce(lambda left, right: self._append("product", (left, right)), map(self.add, others))
                return self._with("scale", (place,), ex.Product(constants)) if constants else place
            case ex.Power(ex.Max((gap, _)), exponent) if exponent == TWO and gap in self._compiler.bliss_gaps:
                return self._bliss(gap)
            case ex.Power(ex.Variance(), exponent) if exponent == HALF:
                return self._unknown(self._compiler.total(tree))
            case ex.Power(base, exponent):
                return self._with("power", (self.add(base),), exponent)
            case ex.Log(argument) | ex.Exp(argument):
                return self._append("log" if isinstance(tree, ex.Log) else "exp", (self.add(argument),))
            case ex.Min(arguments) | ex.Max(arguments):
                return self.kink("min" if isinstance(tree, ex.Min) else "max", self._compiler.new("level"), arguments)
            case ex.At() | ex.Mean() | ex.Variance() | ex.Worst() | ex.CVaR():
                return self._unknown(self._compiler.total(tree))
        raise TypeError(tree)

    def _bliss(self, gap: ex.Expression) -> int:
        """(K − f)², with K as its constant."""
        if not self._compiler.extrapolate_bliss:
            return self._with("power", (self.add(gap),), TWO)
        constants = _apart(gap.terms)[0] if isinstance(gap, ex.Sum) else ()
        return self._with("bliss", (self.add(gap),), ex.Sum(constants or (MINUS_ONE,)))

    def _unknown(self, unknown: Unknown) -> int:
        if unknown not in self._unknowns:
            self._unknowns.append(unknown)
        return self._append("unknown", (), self._unknowns.index(unknown))

    def _with(self, name: str, operands: tuple[int, ...], constant: ex.Expression) -> int:
        self._constants.append(self._compiler.constant(constant))
        return self._append(name, operands, len(self._constants) - 1)

    def _append(self, name: str, operands: tuple[int, ...], index: int = 0) -> int:
        self._operations.append(Operation(name, operands, index))
        return len(self._operations) - 1


def _deviation(tree: ex.Expression) -> ex.Expression:
    return ex.Sum((tree, ex.Product((MINUS_ONE, ex.Mean(tree)))))


def _apart(parts: tuple[ex.Expression, ...]) -> tuple[tuple[ex.Expression, ...], tuple[ex.Expression, ...]]:
    """The constants, and the others."""
    constants = tuple(filter(ex.is_constant, parts))
    return constants, tuple(part for part in parts if part not in constants)
