"""Why Krawczyk's test failed, found out in doubles. This only explains a refusal."""

from collections.abc import Mapping

import numpy as np

from geicheck._proof.arithmetic.singular_values import smallest_singular_value
from geicheck._proof.markets.assets import Asset
from geicheck._proof.refusal import Refusal
from geicheck._proof.system import ContractPrice, Point, SpotPrice, Unknown, describe
from geicheck._proof.utility import Amount, FormulaTangent

# A Jacobian this close to singular, at a point good to about 1e-9, is probably singular at the solution.
_SINGULAR = 1e-8
# A component of a unit null vector that is more than noise. A price is named before a multiplier that moves with it.
_NOISE = 1e-3


def why_not_isolated(start: Point) -> str:
    """A reason, from the equations at the starting point."""
    system, rows = start.system, start.equations()
    try:
        for tangent in start.tangents.values():
            if isinstance(tangent, FormulaTangent):
                tangent.check_domain()
    except Refusal as refusal:
        return str(refusal)
    for amount, tangent in start.tangent_of.items():
        if amount.bundle.kind == "consumption" and amount.market in start.prices and tangent.marginal(amount).value < 0:
            return (
                f"Utility falls with {describe(system.economy, amount)}, so that agent is beyond satiation, and would "
                "rather throw it away."
            )
    jacobian = np.zeros((len(rows), len(rows)))
    for position, row in enumerate(rows):
        jacobian[position, list(row.slopes)] = [float(slope) for slope in row.slopes.values()]
    if not np.isfinite(jacobian).all() or not all(row.value.is_finite() for row in rows):
        return "The equilibrium conditions are not smooth at this point: an agent may be at a bliss point."
    smallest, null_vector = smallest_singular_value(jacobian)
    if smallest > _SINGULAR:
        return (
            "Newton's method does not converge to a regular solution of the equilibrium conditions from this point. "
            "Either none is near, or the equilibrium is degenerate: the Jacobian of its conditions is singular."
        )
    components = dict(zip(system.unknowns, np.abs(null_vector), strict=True))
    undetermined, cause = _undetermined(components)
    return (
        "The point is degenerate: the Jacobian of its conditions is singular, so to first order they do not "
        f"determine {describe(system.economy, undetermined)}. {cause}"
    )


def _undetermined(components: Mapping[Unknown, float]) -> tuple[Unknown, str]:
    """The unknown to name, from those that move along a null vector, and what that suggests."""
    moving = [unknown for unknown, size in components.items() if size > _NOISE]
    moving.sort(key=components.__getitem__, reverse=True)
    for unknown in moving:
        if isinstance(unknown, SpotPrice | ContractPrice):
            return unknown, "It may be a critical equilibrium, or one of a continuum. A proof needs a regular one."
    plans = [unknown for unknown in moving if isinstance(unknown, Amount | Asset)]
    if not plans:
        return moving[0], "Prices and plans may well be unique, but a proof needs their multipliers to be so too."
    if all(isinstance(unknown, Asset) and unknown.agent is not None for unknown in plans):
        return plans[0], "Payoffs are at or next to a rank drop, or another way of saving duplicates the contracts."
    return next((unknown for unknown in plans if isinstance(unknown, Amount)), plans[0]), (
        "Other plans seem to be as good at the same prices, as where utility or production is linear. A proof needs "
        "a unique plan."
    )
