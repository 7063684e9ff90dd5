"""Ball arithmetic with first derivatives.

A comparison of balls is true only if it holds for every pair of their points, and never with NaN. So each
test in this package asks for what it needs (`if not x > 0: refuse`), and never for the opposite.
Powers go through `log`, which is NaN on a ball that touches zero.
"""

from collections.abc import Iterable
from fractions import Fraction

from flint import arb, fmpq


def exact(number: object) -> Fraction:
    """A scalar of an exact economy, whose classes are typed for doubles. A double here would be a fault."""
    if not isinstance(number, Fraction | int):
        raise TypeError(f"expected an exact number, found {number!r}")
    return Fraction(number)


def ball(number: Fraction | int) -> arb:
    """A ball that contains a rational number."""
    return arb(fmpq(int(number.numerator), int(number.denominator)))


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

    def __mul__(self, other: "Dual | Fraction | int") -> "Dual":
        if not isinstance(other, Dual):
            factor = ball(other)
            return self._chain(self.value * factor, factor)
        return self._chain(self.value * other.value, other.value) + other._chain(arb(0), self.value)

    def exp(self) -> "Dual":
        value = self.value.exp()
        return self._chain(value, value)

    def log(self) -> "Dual":
        return self._chain(self.value.log(), 1 / self.value)

    def _chain(self, value: arb, factor: arb) -> "Dual":
        return Dual(value, {index: slope * factor for index, slope in self.slopes.items()})


def constant(number: Fraction | int) -> Dual:
    return Dual(ball(number))


def total(terms: Iterable[Dual]) -> Dual:
    value = arb(0)
    slopes: dict[int, arb] = {}
    for term in terms:
        value += term.value
        for index, slope in term.slopes.items():
            slopes[index] = slopes[index] + slope if index in slopes else slope
    return Dual(value, slopes)


def log_sum_exp(logs: Iterable[Dual]) -> Dual:
    """log Σ exp, taken relative to the largest term so that wide balls stay as narrow as they can."""
    *others, largest = sorted(logs, key=lambda term: term.value.mid())
    if not others:
        return largest
    return largest + total([constant(1), *((term - largest).exp() for term in others)]).log()
