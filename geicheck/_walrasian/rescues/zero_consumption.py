"""An agent who trades at a node and consumes nothing there, as a producer or an agent with a bliss point may.

The level is at its bound, so the slope F = −∂spending/∂λ of Frisch demand vanishes with the barrier. Eliminating the
node then adds payoff · payoffᵀ / F to its parent's equations, which lose every digit of the proximal weight τ. A floor
on F prevents that. This is dual regularisation: the budget may be missed by a little within one Newton step, and the
next step makes up for it.
"""

import numpy as np

from geicheck._support.arrays import Array

LEAST, MOST = 1e-14, 1e-5
"""Bounds on the floor, as a part of gross trade / λ."""
TIMES_PROXIMAL_WEIGHT = 1e-13
"""Between them, the floor times τ. That leaves τ four digits in the parent's equations."""


def dual_regularisation(frisch_slope: Array, gross_trade: Array, multipliers: Array, proximal_weight: float) -> Array:
    """What raises F to the floor: agent × node. The root has no parent, and needs none."""
    floor = min(max(LEAST, TIMES_PROXIMAL_WEIGHT / proximal_weight), MOST) * gross_trade / multipliers
    floor[:, 0] = 0.0
    return np.fmax(floor - frisch_slope, 0.0)
