"""Concave functions v of one index f, each with v′ and its inverse."""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from geicheck._planted.random_choices import Source
from geicheck._planted.round_numbers import as_text, two_digits
from geicheck._support.arrays import Array

RISK_AVERSIONS = (1, 2, 0.5, 3, 1.5, 5)


@dataclass(frozen=True, eq=False)
class Curvature:
    template: str
    """The text of v, with {} for f."""
    marginal: Callable[[Array], Array]
    inverse_marginal: Callable[[Array], Array]
    parameters: dict[str, float] = field(default_factory=dict)


def logarithm(shift: float = 0.0) -> Curvature:
    """log(f + b)."""
    template = f"log({as_text(shift)} + {{}})" if shift else "log({})"
    return Curvature(template, lambda f: 1 / (f + shift), lambda slope: 1 / slope - shift)


def square_root() -> Curvature:
    return Curvature("sqrt({})", lambda f: 0.5 / np.sqrt(f), lambda slope: 0.25 / slope**2)


def crra(source: Source) -> Curvature:
    """f^(1−γ) / (1 − γ)."""
    gamma = source.choice(RISK_AVERSIONS)
    if gamma == 1:
        return logarithm()
    template = source.choice(("{}^(1 - g) / (1 - g)", "({}^(1 - g) - 1) / (1 - g)"))
    return Curvature(template, lambda f: f**-gamma, lambda slope: slope ** (-1 / gamma), {"g": gamma})


def cara(source: Source, size: float) -> Curvature:
    """−exp(−a f), with a relative risk aversion at `size` from 0.5 to 3."""
    a = two_digits(source.number(0.5, 1, 3) / size)
    return Curvature("(-exp(-a * {}))", lambda f: a * np.exp(-a * f), lambda slope: -np.log(slope / a) / a, {"a": a})


def hara(source: Source, size: float) -> Curvature:
    """(1 − h) / h · (f / (1 − h) + b)^h. Its slope at 0 is finite, so a dear good may not be bought at all."""
    h = source.choice((-1, 0.5, -2, -0.5, 0.25))
    b = two_digits(size * source.number(0.25, 0.5, 1.5) / (1 - h))
    return Curvature(
        "(1 - h) / h * ({} / (1 - h) + b)^h",
        lambda f: (f / (1 - h) + b) ** (h - 1),
        lambda slope: (1 - h) * (slope ** (1 / (h - 1)) - b),
        {"h": h, "b": b},
    )


def quadratic(source: Source, size: float) -> Curvature:
    """K f − f² / 2, which is concave only if f is one good."""
    bliss = two_digits(size * source.number(3, 4, 8))
    return Curvature(f"({as_text(bliss)} * {{0}} - {{0}}^2 / 2)", lambda f: bliss - f, lambda slope: bliss - slope)


def with_target(source: Source, target: float) -> Curvature:
    """log f − k max(K − f, 0): a penalty for falling short of K. At K, `marginal` is the middle of the slopes."""
    k = two_digits(source.number(0.25, 0.5, 1) / target)
    penalty = source.choice(("- {k} * max({K} - {{0}}, 0)", "+ {k} * min({{0}}, {K})"))

    def inverse_marginal(slope: Array) -> Array:
        return np.maximum(1 / slope, 1 / np.maximum(slope - k, 1 / target))

    template = f"(log({{0}}) {penalty.format(k=as_text(k), K=as_text(target))})"
    return Curvature(template, lambda f: 1 / f + k * np.heaviside(target - f, 0.5), inverse_marginal)
