"""The schedule of the barrier μ and the proximal weight τ of `numerics.interior_point`.

Each step is planned with μ = residual² / 100 and τ = residual / 10, so both vanish as fast as the iteration converges.
"""

from geicheck._walrasian.numerics.interior_point import Smoothing
from geicheck._walrasian.numerics.newton import EXACT

COLD = Smoothing(proximal_weight=1.0, barrier=1e-3, bliss_margin=0.1)
"""For the generic start."""
FAR_FROM_EQUILIBRIUM = COLD._replace(bliss_margin=0.5)
"""For prices so far out that they carry agents past their bliss points, where a narrow margin stalls Phase II."""
WARM = Smoothing(proximal_weight=1.0, barrier=1e-14, bliss_margin=0.01)
"""For a start that may be an equilibrium already."""
ROUGH = 1e-5
"""The accuracy of the agents' solutions far from equilibrium."""
LEAST_BARRIER = 1e-30
"""Where an amount and its slack both tend to 0, each ends at about the square root of this."""
LEAST_PROXIMAL_WEIGHT = 1e-9
"""Less would let rounding in a first-order condition move a choice by more than 1e-7."""
PROXIMAL_WEIGHT_PER_RESIDUAL = 0.1
"""A step moves a choice that has no curvature by at most ten times its agent's means."""
BARRIER_PER_SQUARED_RESIDUAL = 0.01
"""Corners stay rounded over a tenth of the residual, so that a step sees those that it is about to meet."""


def for_step(any_linear: bool, present: Smoothing, residual: float, cut: float) -> Smoothing:
    """The smoothing under which a step is planned. Where demand can jump, the barrier falls by at most `cut`."""
    barrier = min(BARRIER_PER_SQUARED_RESIDUAL * residual**2, COLD.barrier)
    if any_linear:
        barrier = max(barrier, cut * present.barrier)
    else:
        # Only far-out prices drive a bliss agent to consume nothing, so this barrier may vanish sooner.
        barrier *= min(residual, 1.0) ** 2
    proximal_weight = min(max(PROXIMAL_WEIGHT_PER_RESIDUAL * residual, LEAST_PROXIMAL_WEIGHT), present.proximal_weight)
    return Smoothing(proximal_weight, max(barrier, LEAST_BARRIER), present.bliss_margin)


def for_correction(any_linear: bool, present: Smoothing, residual: float) -> Smoothing:
    """The same for the correction of a trial. Its residual must not raise the barrier, or the step is undone."""
    planned = for_step(any_linear, present, residual, cut=1.0)
    return planned._replace(barrier=min(planned.barrier, present.barrier))


def accuracy(residual: float) -> float:
    """How well to solve the agents' problems after a step: far better than the residual² that it leaves."""
    return min(max(residual**3 / 100, EXACT), ROUGH)


def tightened(present: Smoothing) -> Smoothing:
    """The next round's smoothing at fixed prices."""
    proximal_weight = max(present.proximal_weight / 10, LEAST_PROXIMAL_WEIGHT)
    return present._replace(
        proximal_weight=proximal_weight, barrier=max(present.barrier * proximal_weight, LEAST_BARRIER)
    )
