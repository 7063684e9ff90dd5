"""Epstein–Zin utility, which parts risk aversion γ from the elasticity ψ of substitution over time.

    V = (F^r + δ CE^r)^(1/r),    r = 1 − 1/ψ,    CE = (E F^(1−γ))^(1/(1−γ))

The tree is the increasing transform V^r / r = F^r / r + δ CE^r / r. At ψ = 1 each x^r / r is log x, and at γ = 1 the
certainty equivalent CE is exp E log F. F is f(c) + ρ f(w). Under separate retention it is the power mean of order r of
f(c) and f(w), with weights 1 and ρ, so that ψ = 1/γ is the closed form there too.
"""

from dataclasses import replace
from fractions import Fraction

from geicheck._parsing.formulas.algebra import add, multiply, number, power
from geicheck._parsing.formulas.definition import Definition
from geicheck._parsing.formulas.scope import Scope
from geicheck._parsing.formulas.shares import Indices, isoelastic, read_indices
from geicheck._parsing.section import Section
from geicheck._primitives.expressions import At, Exp, Expression, Log, Mean, Parameter

TITLE = "`intertemporal_elasticity`"
KEYS = {
    "intertemporal_elasticity": {
        "description": "ψ, beside shares and risk_aversion: Epstein–Zin utility.",
        "$ref": "#/$defs/positive",
    }
}
SHARED_KEYS = ("shares", "elasticity", "risk_aversion", "retention_weight", "retention")


def applies(section: Section) -> bool:
    return "intertemporal_elasticity" in section


def define(section: Section, scope: Scope, discount: Fraction) -> Definition | None:
    psi, indices = section.number("intertemporal_elasticity", 1), read_indices(section, scope)
    if indices is None or not psi > 0:
        return None
    r = 1 - 1 / psi
    level = _level(indices, r)
    today = At(isoelastic(level, r), 0)
    if not scope.beliefs:
        return Definition(indices.scope, lifetime=today)
    order = 1 - indices.closed_form.risk_aversion
    equivalent = power(Mean(power(level, number(order))), number(1 / order)) if order else Exp(Mean(Log(level)))
    parameters = (*indices.scope.parameters, ("discount", (discount,) * len(scope.nodes)))
    lifetime = add(today, multiply(Parameter("discount"), isoelastic(equivalent, r)))
    return Definition(replace(indices.scope, parameters=parameters), lifetime=lifetime)


def _level(indices: Indices, r: Fraction) -> Expression:
    """F."""
    rho = indices.closed_form.retention_weight
    if indices.closed_form.retention == "joint" or not rho:
        return add(indices.consumed, multiply(number(rho), indices.kept))
    weighted = ((number(1 / (1 + rho)), indices.consumed), (number(rho / (1 + rho)), indices.kept))
    if not r:
        return multiply(*(power(index, weight) for weight, index in weighted))
    return power(add(*(multiply(weight, power(index, number(r))) for weight, index in weighted)), number(1 / r))
