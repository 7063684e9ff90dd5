"""How the smoothing ν falls to zero, and what to do when a run stalls.

ν is cut whenever the residual is below ν, that is, whenever the point is near the solution of the smoothed system.
"""

import numpy as np

from geicheck._mcp.numerics.smoothing import State

_LEAST_SMOOTHING = 1e-15
_CUT = 0.3
"""ν is multiplied by this or less."""
_CAREFUL_CUT = 0.2
"""The cut while F is perturbed. ν must not fall quadratically then."""
_NEARLY_DEGENERATE = 5.0
"""Of a pair whose sides are within this many ν of each other, it is not yet known which side ends at zero."""
_DEGENERATE_POWER = 0.15
"""With such a pair the cut is ν to this power, so that a pair with both sides zero still ends in a few steps."""

_PROGRESS = 0.8
"""A step makes progress if it brings the error, or ν, below this share of what it was."""
_STALL, _PATIENCE = 8, 25
"""Steps without progress after which ν is treated differently, and after which a restart is the better bet."""
_NEAR_ROUNDING = 1e-8
"""A stall at a smaller error than this is put down to rounding."""
_WIDE_NEIGHBOURHOOD = 20.0
"""After a stall, ν is cut whenever the residual is below this many ν."""


class Schedule:
    """The smoothing of one run."""

    def __init__(self, first: float, perturbed: bool) -> None:
        self._latest, self._perturbed, self._neighbourhood = first, perturbed, 1.0
        self._least_error, self._steps_without_progress = np.inf, 0

    def next_smoothing(self, state: State) -> float:
        """The ν at which the next step aims."""
        smoothing = self._latest = state.smoothing
        if state.residual > self._neighbourhood * smoothing:
            return smoothing
        if state.least_gap > _NEARLY_DEGENERATE * smoothing and not self._perturbed:
            # The active set is known, so the smoothing has nothing left to do and may fall quadratically.
            cut = smoothing / min(state.least_gap, 1.0)
        else:
            cut = min(_CAREFUL_CUT if self._perturbed else _CUT, smoothing**_DEGENERATE_POWER)
        return max(smoothing * cut, _LEAST_SMOOTHING)

    def is_stuck(self, state: State, error: float) -> bool:
        """Take note of a step's progress, and say whether the run should be given up."""
        if state.smoothing < _PROGRESS * self._latest:
            self._steps_without_progress = min(self._steps_without_progress, _STALL // 2)
        self._steps_without_progress += 1
        if error < _PROGRESS * self._least_error:
            self._least_error, self._steps_without_progress = error, 0
        stalled = self._steps_without_progress == _STALL and self._least_error > _NEAR_ROUNDING
        near = self._neighbourhood < _WIDE_NEIGHBOURHOOD and state.residual < _WIDE_NEIGHBOURHOOD * state.smoothing
        if stalled and near:
            # Next to a degenerate solution the smoothed system may have none, and its residual stays at a few ν.
            self._neighbourhood, self._least_error = _WIDE_NEIGHBOURHOOD, np.inf
        return self._steps_without_progress > _PATIENCE
