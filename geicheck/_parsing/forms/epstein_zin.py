"""Epstein–Zin utility, which parts risk aversion γ from the elasticity ψ of substitution over time.

    V = (F^r + δ CE^r)^(1/r),    r = 1 − 1/ψ,    CE = (E V^(1−γ))^(1/(1−γ)),    V = F at the last nodes

With two periods the tree is the increasing transform V^r / r = F^r / r + δ CE^r / r. At ψ = 1 each x^r / r is log x,
and at γ = 1 the certainty equivalent CE is exp E log V. F is f(c) + ρ f(w). Under separate retention it is the power
mean of order r of f(c) and f(w), with weights 1 and ρ, so that ψ = 1/γ is the closed form there too.

With more periods it is a recursion in v = V / B^(1/r), where B = 1 + δ + δ² + … counts the dates that are left. Then v
is in units of consumption, and has a limit at ψ = 1:

    v^r = F^r / B + (1 − 1/B) CE(v)^r,    W = v^(1−γ) / (1 − γ),    CE(v) = ((1 − γ) E W)^(1/(1−γ))
"""

import math
from dataclasses import replace
from fractions import Fraction

from geicheck._parsing.findings import Unreadable
from geicheck._parsing.formulas.algebra import add, divide, multiply, number, power
from geicheck._parsing.formulas.definition import Definition
from geicheck._parsing.formulas.scope import Scope
from geicheck._parsing.formulas.shares import Indices, isoelastic, read_indices
from geicheck._parsing.limits import MAX_EXPONENT
from geicheck._parsing.section import Section
from geicheck._parsing.timeline import Timeline
from geicheck._primitives.expressions import At, Continuation, Exp, Expression, Log, Mean, Parameter
from geicheck._support.messages import describe

TITLE = "`intertemporal_elasticity`"
KEYS = {
    "intertemporal_elasticity": {
        "description": "ψ, beside shares and risk_aversion: Epstein–Zin utility.",
        "$ref": "#/$defs/positive",
    }
}
SHARED_KEYS = ("shares", "elasticity", "risk_aversion", "retention_weight", "retention")

_PRESENT, _FUTURE = Parameter("weight of the present"), Parameter("weight of the future")
"""1/B and 1 − 1/B."""
_LARGEST_LOGARITHM = 200
"""Of the factor that scales an early last node. It leaves most of a double's range to consumption."""


def applies(section: Section) -> bool:
    return "intertemporal_elasticity" in section


def define(section: Section, scope: Scope, timeline: Timeline, discount: Fraction) -> Definition | None:
    psi, indices = section.number("intertemporal_elasticity", 1), read_indices(section, scope, timeline.node)
    if indices is None or not psi > 0:
        return None
    r = 1 - 1 / psi
    level = _level(indices, r)
    today = At(isoelastic(level, r), 0)
    if not scope.beliefs:
        return Definition(indices.scope, lifetime=today)
    order = 1 - indices.closed_form.risk_aversion
    if timeline.tree.depth > 1 and r != order:
        return _recursive(indices.scope, timeline, level, r, order, discount)
    if timeline.tree.depth > 1 or not scope.has_today:
        return Definition(indices.scope, felicity=(isoelastic(level, order),))
    equivalent = power(Mean(power(level, number(order))), number(1 / order)) if order else Exp(Mean(Log(level)))
    parameters = (*indices.scope.parameters, ("discount", (discount,) * len(scope.nodes)))
    lifetime = add(today, multiply(Parameter("discount"), isoelastic(equivalent, r)))
    return Definition(replace(indices.scope, parameters=parameters), lifetime=lifetime)


def _recursive(
    scope: Scope, timeline: Timeline, level: Expression, r: Fraction, order: Fraction, discount: Fraction
) -> Definition:
    tree, continuation = timeline.tree, Continuation()
    if r and order and not 1 / MAX_EXPONENT <= abs(r / order) <= MAX_EXPONENT:
        raise Unreadable("`intertemporal_elasticity` or `risk_aversion` is too near 1 to compute with. Write exactly 1")
    present = [Fraction(1)]
    while len(present) <= tree.depth:
        present.insert(0, 1 / (1 + discount / present[0]))
    future, dates = [1 - weight for weight in present], tree.dates.tolist()
    weights = (
        (name, tuple(by_date[date] for date in dates))
        for name, by_date in ((_PRESENT.name, present), (_FUTURE.name, future))
    )
    scope = replace(scope, parameters=(*scope.parameters, *weights))

    scaled = multiply(number(order), continuation)
    if r:
        later = power(scaled, number(r / order)) if order else Exp(multiply(number(r), continuation))
        mean = add(multiply(_PRESENT, power(level, number(r))), multiply(_FUTURE, later))
        first = divide(mean, number(r))
        inner = divide(power(mean, number(order / r)), number(order)) if order else divide(Log(mean), number(r))
    else:
        first = add(multiply(_PRESENT, Log(level)), multiply(_FUTURE, divide(Log(scaled), number(order))))
        inner = divide(Exp(multiply(number(order), first)), number(order))
    last = early = isoelastic(level, order)
    if early_nodes := [n for n in scope.possible_states if dates[n] < tree.depth and not tree.has_children[n]]:
        node = min(early_nodes, key=dates.__getitem__)
        _check_early_leaf(scope.nodes[node], present[dates[node]], r, order)
        early = isoelastic(multiply(power(_PRESENT, number(1 / r)), level), order)
    kinds = zip(tree.has_children[1:].tolist(), dates[1:], strict=True)
    recursion = (inner if has_children else last if date == tree.depth else early for has_children, date in kinds)
    # Power means of order at most 1 keep concavity, so it is enough that this power of F is concave.
    concave = isoelastic(level, max(r, order, Fraction(0)))
    return Definition(scope, felicity=(concave,), recursion=(first if scope.has_today else continuation, *recursion))


def _check_early_leaf(name: str, present: Fraction, r: Fraction, order: Fraction) -> None:
    """V = F at a last node before the last date, and so v = F / B^(1/r), which has no limit as r goes to 0."""
    logarithm = math.log(present.denominator) - math.log(present.numerator)
    if logarithm * max(1.0, abs(float(order))) >= _LARGEST_LOGARITHM * abs(r):
        raise Unreadable(
            "Epstein–Zin utility has no limit at an `intertemporal_elasticity` of 1, nor a usable value near it, "
            f"unless all paths end at the same date. The path to {describe(name)} ends early"
        )


def _level(indices: Indices, r: Fraction) -> Expression:
    """F."""
    rho = indices.closed_form.retention_weight
    if indices.closed_form.retention == "joint" or not rho:
        return add(indices.consumed, multiply(number(rho), indices.kept))
    weighted = ((number(1 / (1 + rho)), indices.consumed), (number(rho / (1 + rho)), indices.kept))
    if not r:
        return multiply(*(power(index, weight) for weight, index in weighted))
    return power(add(*(multiply(weight, power(index, number(r))) for weight, index in weighted)), number(1 / r))
