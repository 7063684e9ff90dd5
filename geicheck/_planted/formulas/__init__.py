"""Utility functions written as formulas, each with the plan at which its supergradient is μ π_n p_n.

A form is a function from an agent's `Situation` to its `Optimum`. It chooses round parameters that give quantities of
an ordinary size, and then solves the first-order conditions in closed form.
"""

from collections.abc import Callable

from geicheck._planted.formulas import additive, lifetime, linear
from geicheck._planted.formulas.situation import Optimum, Situation
from geicheck._planted.random_choices import Source

__all__ = ["FORMULA_FORMS", "Optimum", "Situation"]

FORMULA_FORMS: dict[str, Callable[[Source, Situation], Optimum]] = {
    "stone-geary": additive.stone_geary,
    "cara": additive.cara,
    "hara": additive.hara,
    "nested-ces": additive.nested_ces,
    "quasi-linear": linear.quasi_linear,
    "leontief": additive.leontief,
    "min": additive.with_kink,
    "worst": lifetime.worst,
    "cvar": lifetime.cvar,
    "linear": linear.perfect_substitutes,
    "risk-neutral": linear.risk_neutral,
    "mean-variance": lifetime.mean_variance,
    "epstein-zin": lifetime.epstein_zin,
    "habit": lifetime.habit,
}
