"""Bounds and linear pieces in a batch of concave problems, made smooth by a barrier and a proximal term.

To the objective of each problem is added

    Σ s · (μ Σ_bounds log gap − τ/2 (a − ā)²)

over its unknowns a, with a gap for the distance to each bound. The scale s makes μ and τ free of units. The barrier is
primal-dual: each bound has a dual slack z, with gap · z = μ, and s z is its multiplier.
"""

from typing import Any, NamedTuple

import numpy as np

from geicheck._support.arrays import Array, Mask

LEAST_KEPT = 0.01
"""The fraction-to-the-boundary rule: the least part of a gap or a slack that one step leaves."""
NEGLIGIBLE = 1e-15
"""An overshoot of a bound or of a budget by this much is rounding, and holds up no step."""
CANCELLATION = 1e-3
"""A gap below this part of its bound loses digits as a difference, and is carried from step to step instead."""
ZERO, ZERO_WITH_SLACK = 1e-13, 1e-11
"""An unknown is at its bound if the gap is below the first, or below both the second and its dual slack."""
BINDING = 1e-12
"""With a smaller slack than this, an amount that gives utility is not at its bound but truly tiny."""


class Smoothing(NamedTuple):
    proximal_weight: float
    """τ."""
    barrier: float
    """μ."""
    bliss_margin: float
    """The last part of the way to a bliss point, over which utility is extrapolated so that it keeps rising."""


class Variables(NamedTuple):
    amounts: Array
    """a: problem × unknown."""
    gaps: Array
    """By bound, and positive."""
    slacks: Array
    """z, by bound."""


class Regulariser(NamedTuple):
    """The sum that is added to the objective."""

    smoothing: Smoothing
    centre: Array
    """ā: problem × unknown."""
    log_scale: Any
    """log s: problem × unknown. None leaves it to be read off the point."""


class SmoothingTerms(NamedTuple):
    """Their derivatives, over s."""

    barrier_slope: Array
    proximal_slope: Array
    minus_hessian: Array
    """The diagonal, in which z / gap stands for μ / gap²."""
    bound_multipliers: Array
    """z, with a minus sign for an upper bound."""


class Box:
    """The bounds of the unknowns (problem × unknown), and which of them get a proximal term."""

    def __init__(self, lower: Array, upper: Array, linear: Mask, fixed: Mask) -> None:
        """A `fixed` unknown is no unknown: it is there only to fill the batch."""
        self.lower, self.upper, self.fixed, self.linear = lower, upper, fixed, linear & ~fixed
        below, above = (np.flatnonzero(np.isfinite(bound) & ~fixed) for bound in (lower, upper))
        self._places, self._signs = np.concatenate([below, above]), np.repeat([1.0, -1.0], [len(below), len(above)])
        self._limits = np.concatenate([lower.flat[below], upper.flat[above]])
        self._problems, self._any_shifted = self._places // lower.shape[1], bool(self._limits.any())
        self.any_linear = bool(self.linear.any())
        self.is_smoothed = self.any_linear or bool(len(self._places))

    @property
    def bounds_linear(self) -> Mask:
        """By bound: whether its unknown has a proximal term."""
        return self.linear.take(self._places)

    def gap_step(self, step: Array) -> Array:
        return self._signs * step.take(self._places)

    def inside(self, amounts: Array, margin: float) -> Array:
        """The nearest amounts that keep a margin from their bounds, or a quarter of the way between them."""
        margins = np.minimum(margin, (self.upper - self.lower) / 4)
        return np.where(self.fixed, amounts, np.clip(amounts, self.lower + margins, self.upper - margins))

    def variables_at(self, amounts: Array, barrier: float) -> Variables:
        gaps = np.maximum(self._signs * (amounts.take(self._places) - self._limits), NEGLIGIBLE * np.abs(self._limits))
        return Variables(amounts, gaps, barrier / gaps)

    def proximal_weights(self, regulariser: Regulariser) -> Array:
        """τ for each unknown. It is relative to the centre beyond 1, so that a small agent can grow a large firm."""
        return regulariser.smoothing.proximal_weight * self.linear / np.maximum(np.abs(regulariser.centre), 1.0)

    def terms(self, variables: Variables, regulariser: Regulariser) -> SmoothingTerms:
        (amounts, gaps, slacks), weights = variables, self.proximal_weights(regulariser)
        return SmoothingTerms(
            barrier_slope=self._by_unknown(self._signs * regulariser.smoothing.barrier / gaps),
            proximal_slope=weights * (regulariser.centre - amounts),
            minus_hessian=self._by_unknown(slacks / gaps) + weights,
            bound_multipliers=self._by_unknown(self._signs * slacks),
        )

    def slack_step(self, variables: Variables, step: Array, barrier: float) -> Array:
        """dz, from the linearisation z · dgap + gap · (z + dz) = μ."""
        return (barrier - variables.slacks * self.gap_step(step)) / variables.gaps - variables.slacks

    def longest(self, variables: Variables, step: Array) -> Array:
        """The part of its step that each problem can take within its bounds: problem × 1."""
        too_long = np.ones(len(step))
        np.maximum.at(too_long, self._problems, (-self.gap_step(step) - NEGLIGIBLE) / (1 - LEAST_KEPT) / variables.gaps)
        return 1 / too_long[:, None]

    def moved(self, variables: Variables, step: Array, slack_step: Array | float = 0.0) -> Variables:
        """The variables after a step, each entry of which stops short of its own bound."""
        (amounts, gaps, slacks), gap_step = variables, self.gap_step(step)
        if len(blocked := np.flatnonzero(gap_step < (LEAST_KEPT - 1) * gaps)):
            step = step.copy()
            step.flat[self._places[blocked]] = (LEAST_KEPT - 1) * (self._signs * gaps)[blocked]
            gap_step = self.gap_step(step)
        amounts, gaps = amounts + step, gaps + gap_step
        if self._any_shifted:
            differences = self._signs * (amounts.take(self._places) - self._limits)
            gaps = np.where(differences > CANCELLATION * np.abs(self._limits), differences, gaps)
        return Variables(amounts, gaps, np.maximum(slacks + slack_step, LEAST_KEPT * slacks))

    def complementarity_error(self, variables: Variables, step: Array, slack_step: Array, barrier: float) -> float:
        """After a whole step, the smoothed Fischer–Burmeister residual |g + z − n| / (1 + n), n = √(g² + z² + 2μ)."""
        gaps, slacks = variables.gaps + self.gap_step(step), variables.slacks + slack_step
        norm = np.sqrt(gaps * gaps + slacks * slacks + 2 * barrier)
        return float((np.abs(gaps + slacks - norm) / (1 + norm)).max(initial=0.0))

    def active(self, variables: Variables, may_be_tiny: Mask) -> Array:
        """The bound that each unknown is at, or NaN. The barrier leaves an unknown just short of its bound."""
        _, gaps, slacks = variables
        reached = gaps < np.clip(slacks, ZERO, ZERO_WITH_SLACK)
        reached &= (slacks > BINDING) | ~may_be_tiny.take(self._places)
        bounds = np.full(self.lower.shape, np.nan)
        bounds.flat[self._places[reached]] = self._limits[reached]
        return bounds

    def _by_unknown(self, by_bound: Array) -> Array:
        return np.asarray(np.bincount(self._places, by_bound, self.lower.size), float).reshape(self.lower.shape)
