"""Polynomials of degree at most 2, whose curvature is that of their constant Hessian."""

from collections import defaultdict
from collections.abc import Iterable
from fractions import Fraction
from typing import NamedTuple, TypeAlias

from geicheck._parsing.formulas.algebra import bits
from geicheck._parsing.limits import MAX_CONSTANT_BITS

_MOST_VARIABLES = 30
"""In products. Exact elimination takes time in the cube of their number, and its fractions grow."""


class Variable(NamedTuple):
    """One amount in a plan."""

    kept: bool
    good: int
    node: int = -1
    """−1 is the node at which the tree is evaluated."""


Quadratic: TypeAlias = dict[tuple[Variable, ...], Fraction]
"""The non-zero coefficient of each sorted product of variables."""


def degree(polynomial: Quadratic) -> int:
    return max(map(len, polynomial), default=0)


def add(polynomials: Iterable[Quadratic]) -> Quadratic:
    total: Quadratic = defaultdict(Fraction)
    for polynomial in polynomials:
        for monomial, coefficient in polynomial.items():
            total[monomial] += coefficient
    return {monomial: coefficient for monomial, coefficient in total.items() if coefficient}


def multiply(first: Quadratic | None, second: Quadratic | None) -> Quadratic | None:
    """None stands for anything else than a quadratic of moderate size."""
    if first is None or second is None or degree(first) + degree(second) > 2:
        return None
    if min(len(first), len(second)) > _MOST_VARIABLES:
        return None
    product = add({tuple(sorted(m + n)): a * b} for m, a in first.items() for n, b in second.items())
    return None if any(bits(coefficient) > MAX_CONSTANT_BITS for coefficient in product.values()) else product


def is_convex(polynomial: Quadratic, sign: int = 1) -> bool:
    """Whether the Hessian of sign × polynomial is shown to be positive semidefinite, by symmetric elimination."""
    products = {monomial: sign * coefficient for monomial, coefficient in polynomial.items() if len(monomial) == 2}
    variables = sorted({variable for monomial in products for variable in monomial})
    if len(variables) > _MOST_VARIABLES:
        return False
    hessian = [
        [products.get((min(x, y), max(x, y)), Fraction(0)) * (1 + (x == y)) for y in variables] for x in variables
    ]
    while hessian:
        (pivot, *row), *rest = hessian
        if pivot < 0 or (pivot == 0 and any(row)) or bits(pivot) > MAX_CONSTANT_BITS:
            return False
        hessian = [
            [entry - first * above / pivot if first else entry for entry, above in zip(others, row, strict=True)]
            for first, *others in rest
        ]
    return True
