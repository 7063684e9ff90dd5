"""What may lie between two neighbouring points of a sweep: a rank drop, or a jump to another equilibrium."""

from dataclasses import replace
from typing import TypeAlias

import numpy as np

from geicheck._core.candidate import Candidate
from geicheck._core.economy import Economy
from geicheck._referee import AssetMarkets, Settings, allocation_gap, run, same_equilibrium
from geicheck._support.errors import InputError
from geicheck._sweep.fields import vary

BISECTIONS = 12
RANK_NOISE = 1e-10
"""A singular value of the payoffs below this part of the largest is the rounding of prices."""
CONTINUITY_RATIO = 0.2
"""A gap that bisection shrinks to this share of itself lies on a continuous path: that takes about three steps."""
BISECTION_RESTARTS = 3
"""Just past a fold the nearby equilibrium is gone, and only a restart finds the one that is left."""

SolvedPoint: TypeAlias = tuple[dict[str, float], Candidate]
"""The values of the fields at a point, and the equilibrium there."""


def rank_drop_and_jump(base: Economy, settings: Settings, pair: tuple[SolvedPoint, SolvedPoint]) -> tuple[bool, bool]:
    """Whether the payoffs pass through a rank drop, and whether the equilibrium jumps."""
    return _changes_orientation(base, *pair), _jumps(base, settings, *pair)


def _changes_orientation(base: Economy, before: SolvedPoint, after: SolvedPoint) -> bool:
    """Payoffs that change their orientation at some node have lost rank on the way."""
    ends = [AssetMarkets(vary(base, values), answer).payoffs for values, answer in (before, after)]
    for _, states in base.tree.siblings if base.contracts else ():
        payoffs = np.array([end[states] for end in ends])
        for axes in ((0, 2), (0, 3)):
            sizes = np.abs(payoffs).max(axis=axes, keepdims=True)
            payoffs = payoffs / np.where(sizes > 0, sizes, 1)
        left, values, right = np.linalg.svd(payoffs, full_matrices=False)
        spans = values > RANK_NOISE * values[..., :1]
        # The later payoffs in the singular vectors of the earlier, with the identity where those span nothing.
        turned = left[0].mT @ payoffs[1] @ right[0].mT
        turned = np.where(spans[0][:, None] & spans[0][..., None], turned, np.eye(spans.shape[-1]))
        if ((spans[0] == spans[1]).all(axis=1) & (np.linalg.slogdet(turned).sign < 0)).any():
            return True
    return False


def _jumps(base: Economy, settings: Settings, before: SolvedPoint, after: SolvedPoint) -> bool:
    """Halve the step towards the larger change in consumption. On a steep path that change dies away."""
    economy = vary(base, after[0])
    if same_equilibrium(economy, before[1], after[1], settings.tol):
        return False
    settings = replace(settings, limits=replace(settings.limits, restarts=BISECTION_RESTARTS))
    initial_gap = allocation_gap(economy, before[1], after[1])
    for _ in range(BISECTIONS):
        values = {field: (value + after[0][field]) / 2 for field, value in before[0].items()}
        try:
            result = run(vary(base, values), "walrasian", settings, before[1])
        except InputError:
            return True
        if result.status != "equilibrium":
            return True
        gaps = [allocation_gap(economy, result._candidate, answer) for _, answer in (before, after)]
        if max(gaps) <= CONTINUITY_RATIO * initial_gap:
            return False
        middle = (values, result._candidate)
        before, after = (before, middle) if gaps[0] > gaps[1] else (middle, after)
    return True
