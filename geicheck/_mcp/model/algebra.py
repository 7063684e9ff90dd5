"""Small tools for writing conditions in Pyomo."""

from collections.abc import Iterable
from typing import Any

import pyomo.core as pyo
from pyomo.mpec import Complementarity, complements

from geicheck._mcp.model.rescues import near_cobb_douglas
from geicheck._support.arrays import Array

Term = Any
"""A number, a Pyomo variable or a Pyomo expression."""

TINY = 1e-40
"""Added to an amount that may be zero before taking its logarithm. It is far below anything a double resolves."""


def require(model: pyo.ConcreteModel, name: str, function: Term, variable: Term) -> None:
    """Add function ⊥ variable to the conditions called `name`, under the variable's own index."""
    if model.component(name) is None:
        model.add_component(name, Complementarity(pyo.Any))
    if variable.domain is pyo.Reals:
        pair = complements(function == 0, variable)
    else:
        pair = complements(function >= 0, variable >= 0)
    model.component(name).add(variable.index(), pair)


def define(model: pyo.ConcreteModel, name: str, key: Any, expression: Term) -> Term:
    """Name an expression, so that it reads well and is written out only once."""
    if model.component(name) is None:
        model.add_component(name, pyo.Expression(pyo.Any))
    component = model.component(name)
    component[key] = expression
    return component[key]


def dot(numbers: Array, terms: Iterable[Term]) -> Term:
    """Σ number · term, over the non-zero numbers and the terms that exist."""
    pairs = zip(numbers.tolist(), terms, strict=True)
    return sum(number * term for number, term in pairs if number and term is not None)


def inner(left: Iterable[Term], right: Iterable[Term]) -> Term:
    """Σ left · right, where both exist."""
    return sum(a * b for a, b in zip(left, right, strict=True) if a is not None and b is not None)


def log_amount(amount: Term) -> Term:
    """The logarithm of something that may be zero."""
    return pyo.log(amount + TINY)


def log_power_mean(weights: Array, logs: list[Term], exponent: float) -> Term:
    """log (Σ weight · x^exponent)^(1/exponent), for positive weights that sum to 1."""
    if exponent == 0 or len(logs) == 1:
        return dot(weights, logs)
    if abs(exponent) < near_cobb_douglas.SMALL_EXPONENT:
        return near_cobb_douglas.log_power_mean(weights, logs, exponent)
    return pyo.log(dot(weights, [pyo.exp(exponent * log) for log in logs])) / exponent
