"""What is known of a function from what is known of its parts. Every rule is sufficient, and none is necessary.

These are the rules of disciplined convex programming, with one addition. A function f ≥ 0 is p-concave if f^p / p is
concave (log f at p = 0), and p-convex if that is convex. A p-concave function is so for every smaller p, and a p-convex
one for every larger p. Then:

    f^r          is (p/r)-concave if f is p-concave and r > 0, or f is p-convex and r < 0; and the other way round
    Π f_i        is p-concave with 1/p = Σ 1/p_i, if each f_i is p_i-concave with p_i ≥ 0 (Hölder's inequality)
    Σ f_i        is p-concave if each f_i is, for p ≥ 1; and p-convex if each is, for p ≤ 1 (Minkowski's inequality)

which covers Cobb–Douglas, CES, any nesting of them, and their logarithms and powers. Whatever is called concave or
convex here also has a convex domain.
"""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from fractions import Fraction
from functools import reduce
from typing import TypeAlias

from geicheck._parsing.findings import Unreadable
from geicheck._parsing.formulas import intervals, quadratics
from geicheck._parsing.formulas.intervals import Bound, Interval
from geicheck._parsing.formulas.quadratics import Quadratic, Variable

Signs: TypeAlias = tuple[int, int]
"""The least and the greatest sign that a number may have."""
POSITIVE, NEGATIVE, NOT_NEGATIVE, ANY_SIGN = (1, 1), (-1, -1), (0, 1), (-1, 1)

KINKS = Variable(kept=False, good=-1, node=0)
"""Stands for a rise in any Min, Worst or CVaR, and a fall in any Max. Utility must not decrease in it."""

Slopes: TypeAlias = Mapping[Variable, Signs]


@dataclass(frozen=True)
class Facts:
    """What has been shown of a function on its domain. The defaults claim nothing."""

    range: Interval
    slopes: Slopes = field(default_factory=dict)
    """The direction in which it moves with each variable that it depends on, in the interior of the domain."""
    lower_bounds: Mapping[Variable, Fraction] = field(default_factory=dict)
    """What the domain asks of single variables."""
    nonzero: bool = False
    """In the interior of the domain."""
    concave: bool = False
    convex: bool = False
    p_concave: Bound = -math.inf
    p_convex: Bound = math.inf
    exp_p_concave: Bound = -math.inf
    """A p ≥ 0 for which exp f is p-concave. It shows that a geometric mean, exp E log f, is concave."""
    quadratic: Quadratic | None = None

    @property
    def affine(self) -> bool:
        return self.concave and self.convex

    @property
    def signs(self) -> Signs:
        low, high = ((end > 0) - (end < 0) for end in self.range)
        return (low or high, high or low) if self.nonzero else (low, high)


def constant(values: Interval) -> Facts:
    quadratic = None if values.value is None else quadratics.add([{(): values.value}])
    p: Bound = math.inf if values.low >= 0 else -math.inf
    return Facts(values, {}, {}, values.low > 0 or values.high < 0, True, True, p, -p, math.inf, quadratic)


def amount(variable: Variable, may_be_negative: bool) -> Facts:
    values = intervals.REALS if may_be_negative else intervals.NON_NEGATIVE
    line: Quadratic = {(variable,): Fraction(1)}
    return _completed(Facts(values, {variable: POSITIVE}, nonzero=not may_be_negative, quadratic=line))


def add(terms: Sequence[Facts]) -> Facts:
    values = reduce(intervals.add, (term.range for term in terms))
    # Quadratic terms are judged together, since x·y − x² − y² is concave though x·y is not.
    quadratic = quadratics.add(term.quadratic for term in terms if term.quadratic is not None)
    others = [term for term in terms if term.quadratic is None]
    total = _positive_combination(terms, values)
    return _completed(
        replace(
            total,
            concave=total.concave or (all(term.concave for term in others) and quadratics.is_convex(quadratic, -1)),
            convex=total.convex or (all(term.convex for term in others) and quadratics.is_convex(quadratic)),
            exp_p_concave=_p_of_product(term.exp_p_concave for term in terms),
            quadratic=None if others else quadratic,
        )
    )


def multiply(factors: Sequence[Facts]) -> Facts:
    coefficient = constant(reduce(intervals.multiply, (f.range for f in factors if not f.slopes), intervals.point(1)))
    varying = []
    for factor in (factor for factor in factors if factor.slopes):
        if factor.range.high <= 0:
            factor, coefficient = negate(factor), negate(coefficient)
        varying.append(factor)
    return _scale(reduce(_product, varying), coefficient) if varying else coefficient


def negate(facts: Facts) -> Facts:
    return _scale(facts, constant(intervals.point(-1)))


def power(base: Facts, exponent: Facts) -> Facts:
    r = exponent.range.value
    if r is not None and r.denominator == 1 and (r > 0 or not base.slopes) and base.range.low < 0:
        return _whole_power(base, r.numerator)
    if not base.slopes and base.range.value == 0:
        if exponent.range.low < 0:
            raise Unreadable("divides by zero")
        return base if exponent.range.low > 0 else constant(intervals.point(1))
    base = _where_non_negative(base)
    slopes = _chain(base.slopes, exponent.signs)
    facts = Facts(intervals.power(base.range, exponent.range), slopes, base.lower_bounds, base.nonzero)
    if r:
        p_concave, p_convex = (base.p_concave, base.p_convex) if r > 0 else (base.p_convex, base.p_concave)
        square = quadratics.multiply(base.quadratic, base.quadratic) if r == 2 else None
        facts = replace(facts, p_concave=p_concave / r, p_convex=p_convex / r, quadratic=square)
    return _completed(facts)


def log(argument: Facts) -> Facts:
    argument = _where_non_negative(argument)
    concave, convex = argument.p_concave >= 0, argument.p_convex <= 0
    facts = Facts(intervals.log(argument.range), argument.slopes, argument.lower_bounds, concave=concave, convex=convex)
    return _completed(replace(facts, exp_p_concave=argument.p_concave if concave else -math.inf))


def exp(argument: Facts) -> Facts:
    facts = Facts(intervals.exp(argument.range), argument.slopes, argument.lower_bounds, nonzero=True)
    p_convex = Fraction(0) if argument.convex else math.inf
    return _completed(replace(facts, p_concave=argument.exp_p_concave, p_convex=p_convex))


def minimum(arguments: Sequence[Facts]) -> Facts:
    values = Interval(min(part.range.low for part in arguments), min(part.range.high for part in arguments))
    facts = replace(_kink(arguments, values, POSITIVE), concave=all(part.concave for part in arguments))
    return _completed(replace(facts, p_concave=min(part.p_concave for part in arguments)))


def maximum(arguments: Sequence[Facts]) -> Facts:
    values = Interval(max(part.range.low for part in arguments), max(part.range.high for part in arguments))
    facts = replace(_kink(arguments, values, NEGATIVE), convex=all(part.convex for part in arguments))
    return _completed(replace(facts, p_convex=max(part.p_convex for part in arguments)))


def mean(outcomes: Sequence[Facts]) -> Facts:
    facts = _positive_combination(outcomes, intervals.hull(*(outcome.range for outcome in outcomes)))
    return _completed(replace(facts, exp_p_concave=min(outcome.exp_p_concave for outcome in outcomes)))


def variance(outcomes: Sequence[Facts]) -> Facts:
    """The standard deviation is a seminorm, so it is convex in affine outcomes."""
    average = mean(outcomes)
    facts = Facts(intervals.NON_NEGATIVE, _chain(average.slopes, ANY_SIGN), average.lower_bounds)
    return _completed(replace(facts, p_convex=Fraction(1, 2) if average.affine else math.inf))


def lower_tail(outcomes: Sequence[Facts]) -> Facts:
    """The worst outcome, or the mean of the worst few: a minimum of weighted means."""
    average = mean(outcomes)
    facts = _kink([average], average.range, POSITIVE)
    concave = all(outcome.concave for outcome in outcomes)
    return _completed(replace(facts, slopes=_chain(facts.slopes, NOT_NEGATIVE), concave=concave))


def _completed(facts: Facts) -> Facts:
    """With everything that follows from what is stated."""
    if not facts.slopes:
        return constant(facts.range)
    concave, convex, p_concave, p_convex = facts.concave, facts.convex, facts.p_concave, facts.p_convex
    if facts.quadratic is not None:
        concave = concave or quadratics.is_convex(facts.quadratic, -1)
        convex = convex or quadratics.is_convex(facts.quadratic)
    if facts.range.low >= 0:
        p_concave = max(p_concave, Fraction(1)) if concave else p_concave
        p_convex = min(p_convex, Fraction(1)) if convex else p_convex
        concave, convex = p_concave >= 1, p_convex <= 1
    else:
        p_concave, p_convex = -math.inf, math.inf
    return replace(
        facts,
        concave=concave,
        convex=convex,
        p_concave=p_concave,
        p_convex=p_convex,
        exp_p_concave=max(facts.exp_p_concave, Fraction(0)) if concave else facts.exp_p_concave,
    )


def _positive_combination(terms: Sequence[Facts], values: Interval) -> Facts:
    p_concave, p_convex = min(term.p_concave for term in terms), max(term.p_convex for term in terms)
    return Facts(
        values,
        add_slopes(term.slopes for term in terms),
        _lower_bounds(terms),
        nonzero=0 not in reduce(_add_signs, (term.signs for term in terms)) and (values.low >= 0 or values.high <= 0),
        concave=all(term.concave for term in terms),
        convex=all(term.convex for term in terms),
        p_concave=p_concave if p_concave >= 1 else -math.inf,
        p_convex=p_convex if p_convex <= 1 else math.inf,
    )


def _scale(facts: Facts, coefficient: Facts) -> Facts:
    low, high = coefficient.range
    if low == high == 0:
        return coefficient
    scaled = Facts(
        intervals.multiply(facts.range, coefficient.range),
        _chain(facts.slopes, coefficient.signs),
        facts.lower_bounds,
        facts.nonzero and coefficient.nonzero,
        concave=facts.affine or (facts.concave and low >= 0) or (facts.convex and high <= 0),
        convex=facts.affine or (facts.convex and low >= 0) or (facts.concave and high <= 0),
        quadratic=quadratics.multiply(facts.quadratic, coefficient.quadratic),
    )
    if low > 0 and high < math.inf:
        exp_p_concave = facts.exp_p_concave / high
        scaled = replace(scaled, p_concave=facts.p_concave, p_convex=facts.p_convex, exp_p_concave=exp_p_concave)
    return _completed(scaled)


def _product(first: Facts, second: Facts) -> Facts:
    facts = Facts(
        intervals.multiply(first.range, second.range),
        add_slopes([_chain(first.slopes, second.signs), _chain(second.slopes, first.signs)]),
        _lower_bounds([first, second]),
        first.nonzero and second.nonzero,
        p_concave=_p_of_product([first.p_concave, second.p_concave]),
        # f is p-convex when 1/f is (−p)-concave.
        p_convex=-_p_of_product([-first.p_convex, -second.p_convex]),
        quadratic=quadratics.multiply(first.quadratic, second.quadratic),
    )
    return _completed(facts)


def _p_of_product(powers: Iterable[Bound]) -> Bound:
    finite = [p for p in powers if p < math.inf]
    if not finite:
        return math.inf
    if min(finite) <= 0:
        return Fraction(0) if min(finite) == 0 else -math.inf
    return 1 / sum(1 / p for p in finite)


def _whole_power(base: Facts, n: int) -> Facts:
    """Of a base that may be negative."""
    exponent = constant(intervals.point(n))
    if base.range.high <= 0:
        size = power(negate(base), exponent)
        return negate(size) if n % 2 else size
    if n < 0:
        raise Unreadable("may divide by zero")
    largest = intervals.power(Interval(Fraction(0), base.range.size), exponent.range).high
    if n % 2:
        return base if n == 1 else _completed(Facts(Interval(-largest, largest), base.slopes, base.lower_bounds))
    facts = Facts(Interval(Fraction(0), largest), _chain(base.slopes, ANY_SIGN), base.lower_bounds)
    square = quadratics.multiply(base.quadratic, base.quadratic) if n == 2 else None
    return _completed(replace(facts, p_convex=Fraction(1, n or 1) if base.affine else math.inf, quadratic=square))


def _where_non_negative(facts: Facts) -> Facts:
    """On the part of its domain where it is at least 0. That part is convex if the function is concave."""
    if facts.range.high <= 0 or (not facts.slopes and facts.range.low < 0):
        raise Unreadable("is not defined, because what it is taken of is not positive")
    if facts.range.low >= 0:
        return facts
    bounds = dict(facts.lower_bounds)
    line = dict(facts.quadratic or {})
    intercept = line.pop((), Fraction(0))
    if len(line) == 1 and quadratics.degree(line) == 1:
        [((variable,), slope)] = line.items()
        if slope > 0:
            bounds[variable] = -intercept / slope
    values = Interval(Fraction(0), facts.range.high)
    return _completed(Facts(values, facts.slopes, bounds, nonzero=True, concave=facts.concave, convex=facts.affine))


def _kink(arguments: Sequence[Facts], values: Interval, direction: Signs) -> Facts:
    """A function that equals one of its arguments at each point."""
    slopes = {}
    for variable in {variable for part in arguments for variable in part.slopes}:
        signs = [part.slopes.get(variable, (0, 0)) for part in arguments]
        slopes[variable] = (min(low for low, _ in signs), max(high for _, high in signs))
    slopes = add_slopes([slopes, {KINKS: direction}]) if slopes else {}
    return Facts(values, slopes, _lower_bounds(arguments), all(part.nonzero for part in arguments))


def _lower_bounds(parts: Sequence[Facts]) -> dict[Variable, Fraction]:
    """The largest for each variable, which sorts last."""
    return dict(sorted(bound for part in parts for bound in part.lower_bounds.items()))


def _chain(slopes: Slopes, outer: Signs) -> Slopes:
    """The chain rule, on signs."""
    if outer == POSITIVE:
        return slopes
    corners = {variable: [a * b for a in signs for b in outer] for variable, signs in slopes.items()}
    return {variable: (min(products), max(products)) for variable, products in corners.items()}


def _add_signs(first: Signs, second: Signs) -> Signs:
    lows, highs = zip(first, second, strict=True)
    return -1 if -1 in lows else max(lows), 1 if 1 in highs else min(highs)


def add_slopes(parts: Iterable[Slopes]) -> dict[Variable, Signs]:
    total: dict[Variable, Signs] = {}
    for slopes in parts:
        for variable, signs in slopes.items():
            total[variable] = _add_signs(total[variable], signs) if variable in total else signs
    return total
