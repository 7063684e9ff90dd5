"""The two phases of one augmented Walrasian iteration.

With e the imbalance, W(p̃, g) = ⟨g, e⟩ − (r/2)‖e‖². Here g weighs the goods markets only, and the rest of the
penalty is the paper's ρ‖Z‖² with ρ = r/2. Up to a constant, W = −(r/2)‖e − g/r‖².
"""

from collections import deque

import numpy as np

from geicheck._support.arrays import Array
from geicheck._walrasian import smoothing
from geicheck._walrasian.agents.objective import Smoothing
from geicheck._walrasian.line import Line, damped_least_squares
from geicheck._walrasian.market import Market, Outcome
from geicheck._walrasian.tangent import Tangent

DAMPING = 1e-3
"""Levenberg–Marquardt's parameter over (residual / box)². Tied to the residual, it keeps convergence quadratic."""
TRIALS = 8
"""Each takes a third of the step of the last."""
CORRECTED_TRIALS = 2
"""A long step out of a curved valley is often right but for a correction, so the first trials get one."""
MEMORY = 4
"""A step must beat the worst of this many iterates. Beating the last one would trap it at kinks."""
SUFFICIENT = 1e-3
"""The part of the loss that a whole step must remove."""
SMALLEST_BOX, USUAL_BOX, LARGEST_BOX = 0.1, 2.0, 50.0
"""Bounds on one step in log p̃. At a risk aversion of 100, σ must move by e⁵⁰ to move demand by half."""
BARRIER_CUT, DEEPEST_CUT = 0.1, 1e-6
"""The barrier falls by the first factor, and by ever smaller ones while whole steps succeed."""


def phase_one(outcome: Outcome, goods_markets: int) -> Array:
    """The g in the unit box that minimises W. W is linear in g, so g is 1 on each shortage and 0 elsewhere."""
    weights = np.zeros_like(outcome.imbalance)
    weights[:goods_markets] = outcome.imbalance[:goods_markets] < 0
    return weights


class PhaseTwo:
    """Raises W over p̃ by damped Gauss–Newton steps, inside a box that grows while they succeed."""

    def __init__(self, market: Market) -> None:
        self._market = market
        self._box, self._cut = USUAL_BOX, BARRIER_CUT
        self._recent: deque[float] = deque(maxlen=MEMORY)

    def step(self, outcome: Outcome, target: Array) -> Outcome | None:
        """An outcome whose imbalance is nearer to `target` = g / r, or None if no step finds one."""
        before = self._loss(outcome, target)
        self._recent.append(before)
        population = self._market.population
        planned = smoothing.for_step(population, outcome.smoothing, outcome.residual, self._cut)
        line = self._line(outcome, target, planned)
        part = line.longest
        for number in range(TRIALS):
            trial = line.at(part, same_worth=number >= CORRECTED_TRIALS)
            after = self._loss(trial, target)
            if trial is not None and before < after < np.inf and number < CORRECTED_TRIALS:
                planned = smoothing.for_correction(population, trial.smoothing, trial.residual)
                correction = self._line(trial, target, planned)
                corrected = correction.at(correction.longest)
                if (loss := self._loss(corrected, target)) < after:
                    trial, after = corrected, loss
            self._resize_box(part * line.length, after / before, promised=(1 - part * line.reach / 2) ** 2)
            if after < max(self._recent) * (1 - SUFFICIENT * part):
                whole = part > 0.9 and after < before
                self._cut = max(self._cut * BARRIER_CUT, DEEPEST_CUT) if whole else BARRIER_CUT
                return trial
            part /= 3
        return None

    def _line(self, outcome: Outcome, target: Array, planned: Smoothing) -> Line:
        tangent = Tangent(self._market, outcome, planned)
        damping = DAMPING * (outcome.residual / self._box) ** 2
        return Line(tangent, damped_least_squares(tangent.jacobian, target - tangent.imbalance, damping), self._box)

    def _resize_box(self, length: float, achieved: float, promised: float) -> None:
        if achieved < promised:
            self._box = min(max(self._box, min(2 * self._box, USUAL_BOX), 2.5 * length), LARGEST_BOX)
        elif achieved > 1 and length > self._box / 3:
            self._box = max(length / 2, SMALLEST_BOX)

    def _loss(self, outcome: Outcome | None, target: Array) -> float:
        """−2W / r, plus the squares of what the smoothing leaves in the agents' conditions."""
        if outcome is None or outcome.error == np.inf:
            return np.inf
        pull, barrier = outcome.pull, outcome.smoothing.barrier
        return float(np.sum((outcome.imbalance - target) ** 2) + np.sum(pull * pull) / len(pull) + barrier)
