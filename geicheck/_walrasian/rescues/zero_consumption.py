"""An agent who trades at a node and consumes nothing there, as a producer or an agent with a bliss point may.

The level is at its bound, so the slope F of Frisch demand vanishes with the barrier. Then Rᵀ F⁻¹ R swamps the reduced
Hessian, which loses every digit of the proximal weight τ. A floor on F prevents that. This is dual regularisation: the
budget may be missed by a little within one Newton step, and the next step makes up for it.
"""

from geicheck._support.arrays import Array

LEAST, MOST = 1e-10, 1e-5
"""Bounds on the floor, as a part of gross trade / λ."""
TIMES_PROXIMAL_WEIGHT = 1e-12
"""Between them, the floor times τ. That leaves τ four digits in the reduced Hessian."""


def least_frisch_slope(gross_trade: Array, multipliers: Array, proximal_weight: float) -> Array:
    return min(max(LEAST, TIMES_PROXIMAL_WEIGHT / proximal_weight), MOST) * gross_trade / multipliers
