"""Bounds on the values of a formula. They are exact fractions where they can be, and otherwise rounded outwards."""

import math
from fractions import Fraction
from typing import NamedTuple, TypeAlias

from geicheck._parsing.formulas.algebra import bits
from geicheck._parsing.limits import MAX_CONSTANT, MAX_CONSTANT_BITS

Bound: TypeAlias = Fraction | float
"""A float is −∞ or ∞."""

_LARGEST, _SMALLEST = Fraction(MAX_CONSTANT), Fraction(1, MAX_CONSTANT)
_LARGEST_LOG = 700
"""exp of this is above `_LARGEST`, and still a double."""
_ROUNDING = Fraction(1, 2**40)
"""Bounds the relative error of exp and log in doubles, that of their argument included."""


class Interval(NamedTuple):
    low: Bound
    high: Bound

    @property
    def value(self) -> Fraction | None:
        """The one number in it, if there is just one."""
        return self.low if isinstance(self.low, Fraction) and self.low == self.high else None

    @property
    def size(self) -> Bound:
        """The largest absolute value in it."""
        return max(-self.low, self.high)


REALS, NON_NEGATIVE = Interval(-math.inf, math.inf), Interval(Fraction(0), math.inf)


def point(value: Fraction | int) -> Interval:
    return _outwards(Fraction(value), Fraction(value))


def hull(*intervals: Interval) -> Interval:
    return Interval(min(low for low, _ in intervals), max(high for _, high in intervals))


def add(first: Interval, second: Interval) -> Interval:
    return _outwards(first.low + second.low, first.high + second.high)


def multiply(first: Interval, second: Interval) -> Interval:
    corners = [a * b if a and b else Fraction(0) for a in first for b in second]
    return _outwards(min(corners), max(corners))


def log(argument: Interval) -> Interval:
    """Of its non-negative part."""
    return _outwards(_log(argument.low, -1), _log(argument.high, 1))


def exp(argument: Interval) -> Interval:
    return _outwards(_exp(argument.low, -1), _exp(argument.high, 1))


def power(base: Interval, exponent: Interval) -> Interval:
    """Of a non-negative base."""
    whole = exponent.value
    size = max((bits(end) for end in base if isinstance(end, Fraction)), default=1)
    if whole is None or whole.denominator != 1 or size * abs(whole) > MAX_CONSTANT_BITS:
        return exp(multiply(exponent, log(base)))
    if whole < 0:
        base = Interval(*(math.inf if not end else Fraction(0) if end == math.inf else 1 / end for end in base[::-1]))
    return _outwards(*(end ** abs(whole.numerator) for end in base)) if whole else point(1)


def _log(end: Bound, direction: int) -> Bound:
    if end <= 0:
        return -math.inf if direction < 0 else -_LARGEST
    if end == math.inf:
        return end
    nearest = Fraction(math.log(end))
    return nearest if end == 1 else nearest + direction * _ROUNDING * (1 + abs(nearest))


def _exp(end: Bound, direction: int) -> Bound:
    if end > _LARGEST_LOG:
        return math.inf
    if end < -_LARGEST_LOG:
        return Fraction(0) if direction < 0 else _SMALLEST
    return Fraction(math.exp(end)) * (1 + direction * _ROUNDING) if end else Fraction(1)


def _outwards(low: Bound, high: Bound) -> Interval:
    return Interval(_round_down(low), -_round_down(-high))


def _round_down(end: Bound) -> Bound:
    """Keeps fractions short, and within the range of a double."""
    if (size := max(end, -end)) > _LARGEST:
        return _LARGEST if end > 0 else -math.inf
    if end and size < _SMALLEST:
        return Fraction(0) if end > 0 else -_SMALLEST
    if isinstance(end, Fraction) and bits(end) > MAX_CONSTANT_BITS:
        return Fraction(math.nextafter(float(end), -math.inf))
    return end
