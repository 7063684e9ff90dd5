"""Building trees. Nested sums and products are flattened, and arithmetic on plain numbers is done exactly."""

import operator
from collections.abc import Callable, Sequence
from dataclasses import replace
from fractions import Fraction

from geicheck._parsing.findings import Unreadable
from geicheck._parsing.limits import MAX_CONSTANT, MAX_CONSTANT_BITS
from geicheck._primitives import expressions as ex
from geicheck._primitives.expressions import Expression

ZERO, ONE, MINUS_ONE = (ex.Number(Fraction(value)) for value in (0, 1, -1))


def bits(value: Fraction) -> int:
    return value.numerator.bit_length() + value.denominator.bit_length()


def number(value: Fraction | int) -> ex.Number:
    """Raises `Unreadable` beyond the limits."""
    value = Fraction(value)
    if abs(value) > MAX_CONSTANT or 0 < abs(value) * MAX_CONSTANT < 1 or bits(value) > MAX_CONSTANT_BITS:
        raise Unreadable("this number is beyond the limits of 1e-300 to 1e300 in size, and 3,000 digits")
    return ex.Number(value)


def add(*terms: Expression) -> Expression:
    flat = [part for term in terms for part in (term.terms if isinstance(term, ex.Sum) else (term,))]
    constant, others = _collect_numbers(flat, operator.add, ZERO)
    parts = others if others and constant == ZERO else (*others, constant)
    return parts[0] if len(parts) == 1 else ex.Sum(parts)


def multiply(*factors: Expression) -> Expression:
    flat = [part for factor in factors for part in (factor.factors if isinstance(factor, ex.Product) else (factor,))]
    constant, others = _collect_numbers(flat, operator.mul, ONE)
    parts = others if others and constant == ONE else (constant, *others)
    return parts[0] if len(parts) == 1 or constant == ZERO else ex.Product(parts)


def negate(tree: Expression) -> Expression:
    return multiply(MINUS_ONE, tree)


def divide(numerator: Expression, denominator: Expression) -> Expression:
    return multiply(numerator, power(denominator, MINUS_ONE))


def power(base: Expression, exponent: Expression) -> Expression:
    if not ex.is_constant(exponent):
        return ex.Exp(multiply(exponent, ex.Log(base)))
    if exponent == ZERO or base == ONE:
        return ONE
    if exponent == ONE:
        return base
    if isinstance(base, ex.Number) and isinstance(exponent, ex.Number):
        if base == ZERO and exponent.value < 0:
            raise Unreadable("this divides by zero")
        if exponent.value.denominator == 1 and bits(base.value) * abs(exponent.value) <= MAX_CONSTANT_BITS:
            return number(base.value**exponent.value.numerator)
    return ex.Power(base, exponent)


def with_children(tree: Expression, parts: Sequence[Expression]) -> Expression:
    """The same operation on other parts."""
    if all(map(operator.is_, parts, ex.children(tree))):
        return tree
    match tree:
        case ex.Sum():
            return add(*parts)
        case ex.Product():
            return multiply(*parts)
        case ex.Power():
            return power(*parts)
        case ex.Min() | ex.Max():
            return type(tree)(tuple(parts))
        case ex.CVaR():
            return ex.CVaR(*parts)
        case ex.Log() | ex.Exp() | ex.At() | ex.Mean() | ex.Variance() | ex.Worst():
            return replace(tree, argument=parts[0])
    return tree


def _collect_numbers(
    parts: list[Expression], combine: Callable[[Fraction, Fraction], Fraction], constant: ex.Number
) -> tuple[ex.Number, tuple[Expression, ...]]:
    for part in parts:
        if isinstance(part, ex.Number):
            constant = number(combine(constant.value, part.value))
    return constant, tuple(part for part in parts if not isinstance(part, ex.Number))
