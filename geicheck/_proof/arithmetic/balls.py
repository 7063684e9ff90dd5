"""Ball arithmetic with first derivatives.

A comparison of balls is true only if it holds for every pair of their points, and never with NaN. So each
test in this package asks for what it needs (`if not x > 0: refuse`), and never for the opposite.
Powers go through `log`, which is NaN on a ball that touches zero.
"""

from collections import defaultdict
from collections.abc import Iterable
from fractions import Fraction
from typing import TypeAlias, TypeVar

from flint import arb, fmpq

Constant: TypeAlias = fmpq | arb
"""A number that is exact if it is rational, and else a ball."""
Key = TypeVar("Key")


def exact(number: object) -> Fraction:
    """A scalar of an exact economy, whose classes are typed for doubles. A double here would be a fault."""
    if not isinstance(number, Fraction | int):
        raise TypeError(f"expected an exact number, found {number!r}")
    return Fraction(number)


def rational(number: Fraction | int) -> fmpq:
    return fmpq(int(number.numerator), int(number.denominator))


def ball(number: Fraction | int | Constant) -> arb:
    """A ball that contains the number."""
    return arb(number if isinstance(number, fmpq | arb) else rational(number))


def as_integer(number: Constant) -> int | None:
    return int(number.p) if isinstance(number, fmpq) and number.q == 1 else None


class Dual:
    """A function's range over a box, and the ranges of its nonzero slopes, by the index of the unknown."""

    __slots__ = ("slopes", "value")

    def __init__(self, value: arb, slopes: dict[int, arb] | None = None) -> None:
        self.value = value
        self.slopes = slopes or {}

    def __add__(self, other: "Dual") -> "Dual":
        return total((self, other))

    def __neg__(self) -> "Dual":
        return self._chain(-self.value, arb(-1))

    def __sub__(self, other: "Dual") -> "Dual":
        return self + -other

    def __mul__(self, other: "Dual | Fraction | int | Constant") -> "Dual":
        if not isinstance(other, Dual):
            factor = ball(other)
            return self._chain(self.value * factor, factor)
        return self._chain(self.value * other.value, other.value) + other._chain(arb(0), self.value)

    def exp(self) -> "Dual":
        value = self.value.exp()
        return self._chain(value, value)

    def log(self) -> "Dual":
        return self._chain(self.value.log(), 1 / self.value)

    def power(self, exponent: Constant) -> "Dual":
        """NaN unless the base is positive, or the exponent a natural number."""
        if (times := as_integer(exponent)) is None or times < 0:
            return (self.log() * exponent).exp()
        return self._chain(self.value**times, times * self.value ** (times - 1)) if times else constant(1)

    def is_zero(self) -> bool:
        """Whether the function is exactly 0 on the whole box."""
        return self.value.is_zero() and all(slope.is_zero() for slope in self.slopes.values())

    def _chain(self, value: arb, factor: arb) -> "Dual":
        return Dual(value, {index: slope * factor for index, slope in self.slopes.items()})


def constant(number: Fraction | int | Constant) -> Dual:
    return Dual(ball(number))


def total(terms: Iterable[Dual]) -> Dual:
    value = arb(0)
    slopes: dict[int, arb] = {}
    for term in terms:
        value += term.value
        for index, slope in term.slopes.items():
            slopes[index] = slopes[index] + slope if index in slopes else slope
    return Dual(value, slopes)


def totals(terms: Iterable[tuple[Key, Dual]]) -> dict[Key, Dual]:
    """The sum of the terms that have each key."""
    groups = defaultdict(list)
    for key, term in terms:
        groups[key].append(term)
    return {key: total(group) for key, group in groups.items()}


def log_sum_exp(logs: Iterable[Dual]) -> Dual:
    """log Σ exp, taken relative to the largest term so that wide balls stay as narrow as they can."""
    *others, largest = sorted(logs, key=lambda term: term.value.mid())
    if not others:
        return largest
    return largest + total([constant(1), *((term - largest).exp() for term in others)]).log()
