"""What may lie between two neighbouring points of a sweep: a rank drop, or a jump to another equilibrium."""

from dataclasses import replace
from typing import TypeAlias

import numpy as np

from geicheck._core.candidate import Candidate
from geicheck._core.economy import Economy
from geicheck._referee import Settings, allocation_gap, run, same_equilibrium
from geicheck._support.errors import InputError
from geicheck._sweep.fields import vary
from geicheck._verifier import payoff_matrix, payoff_rank

BISECTIONS = 12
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
    """Payoffs that change their orientation have lost rank on the way."""
    economies = [vary(base, values) for values, _ in (before, after)]
    ranks = {
        payoff_rank(economy, answer.p).rank for economy, (_, answer) in zip(economies, (before, after), strict=True)
    }
    if len(ranks) > 1 or ranks == {0}:
        return False
    (rank,) = ranks
    first, second = payoff_matrix(economies[0], before[1].p), payoff_matrix(economies[1], after[1].p)
    sizes = np.maximum(np.abs(first).max(axis=0), np.abs(second).max(axis=0))
    sizes[sizes == 0] = 1
    left, _, right = np.linalg.svd(first / sizes)
    return bool(np.linalg.slogdet(left[:, :rank].T @ (second / sizes) @ right[:rank].T).sign < 0)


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
