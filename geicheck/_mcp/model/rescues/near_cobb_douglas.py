"""An economy with an elasticity of substitution next to 1.

A power mean is then log(Σ weight · x^exponent) / exponent with an exponent next to 0, which loses its digits.
It is written with e^y − 1 and log(1 + u) instead.
"""

from typing import Any

import pyomo.core as pyo

from geicheck._support.arrays import Array

SMALL_EXPONENT = 0.02
"""Below this, the plain formula loses about two digits or more."""


def log_power_mean(weights: Array, logs: list[Any], exponent: float) -> Any:
    """Pyomo has neither expm1 nor log1p: e^y − 1 = 2 sinh(y/2) e^(y/2), and log(1 + u) = 2 atanh(u / (2 + u))."""
    halves = [exponent / 2 * log for log in logs]
    excess = sum(2 * w * (pyo.sinh(half) * pyo.exp(half)) for w, half in zip(weights.tolist(), halves, strict=True))
    return 2 / exponent * pyo.atanh(excess / (2 + excess))
