"""How the smoothing ν falls to zero, and what to do when a run stalls.

ν is cut whenever the residual is below ν, that is, whenever the point is near the solution of the smoothed system.
"""

import numpy as np

from geicheck._mcp.numerics.smoothing import State

_LEAST_SMOOTHING = 1e-15
_CUT = 0.3
"""ν is multiplied by this or less."""
_CAREFUL_CUT = 0.2
"""The cut after ν was raised, or while F is perturbed. ν must not fall quadratically then."""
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
_RAISE, _MOST_RAISES = 100.0, 2
"""After a stall, ν may be raised by this factor, so many times."""
_WIDE_NEIGHBOURHOOD = 20.0
"""Or it may be cut whenever the residual is below this many ν."""


class Schedule:
    """The smoothing of one run."""

    def __init__(self, first: float, perturbed: bool) -> None:
        self._first, self._latest, self._perturbed = first, first, perturbed
        self._least_error, self._steps_without_progress = np.inf, 0
        self._raises, self._neighbourhood = 0, 1.0

    def next_smoothing(self, state: State) -> float:
        """The ν at which the next step aims."""
        smoothing = self._latest = state.smoothing
        if state.residual > self._neighbourhood * smoothing:
            return smoothing
        if self._raises or self._perturbed:
            cut = min(_CAREFUL_CUT, smoothing**_DEGENERATE_POWER)
        elif state.least_gap > _NEARLY_DEGENERATE * smoothing:
            # The active set is known, so the smoothing has nothing left to do and may fall quadratically.
            cut = smoothing / min(state.least_gap, 1.0)
        else:
            cut = min(_CUT, smoothing**_DEGENERATE_POWER)
        return max(smoothing * cut, _LEAST_SMOOTHING)

    @property
    def stuck(self) -> bool:
        return self._steps_without_progress > _PATIENCE

    def review(self, state: State, error: float) -> float | None:
        """Take note of a step's progress. Returns a larger ν if the run should go back to one."""
        if state.smoothing < _PROGRESS * self._latest:
            self._steps_without_progress = min(self._steps_without_progress, _STALL // 2)
        self._steps_without_progress += 1
        if error < _PROGRESS * self._least_error:
            self._least_error, self._steps_without_progress = error, 0
        stalled = self._steps_without_progress == _STALL and self._least_error > _NEAR_ROUNDING
        return self._after_stall(state) if stalled else None

    def _after_stall(self, state: State) -> float | None:
        near = self._neighbourhood < _WIDE_NEIGHBOURHOOD and state.residual < _WIDE_NEIGHBOURHOOD * state.smoothing
        if near and (self._raises or state.smoothing >= self._first):
            # Next to a degenerate solution the smoothed system may have none, and its residual stays at a few ν.
            self._neighbourhood, self._least_error = _WIDE_NEIGHBOURHOOD, np.inf
        elif self._raises < _MOST_RAISES and state.smoothing < self._first:
            # The active set may have been chosen too soon.
            self._raises, self._least_error = self._raises + 1, np.inf
            return min(self._first, _RAISE * state.smoothing)
        return None
