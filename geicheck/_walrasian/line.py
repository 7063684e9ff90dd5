"""The outcomes along one step.

The step moves prices, and with them the centres of the agents' proximal terms, to where the agents would
go if those terms were all but absent. So demand stays a tame function of prices, and yet a technology that
breaks even finds its level as fast as Newton's method can take it there.
"""

import numpy as np
from scipy.linalg import lapack

from geicheck._support.arrays import Array
from geicheck._walrasian import smoothing
from geicheck._walrasian.agents.optimum import Guess
from geicheck._walrasian.market import Outcome
from geicheck._walrasian.prices import LOG_BOX
from geicheck._walrasian.tangent import Tangent

LEAST_DAMPING = 1e-16
"""The σ face leaves singular values at rounding level, which must not be inverted."""
QR_BLOCK = 16
OVERSHOOT = 0.5
"""How far past a corner a step may go, as a part of the residual. Stopping short of it would jam."""
KEPT_AT_CORNER, KEPT_INSIDE = 0.01, 0.3
"""The least part of an amount that a first guess keeps, if it can reach a corner and if it cannot."""


class Line:
    """The points from the outcome of `tangent` to the end of `step`."""

    def __init__(self, tangent: Tangent, step: Array, box: float) -> None:
        self._tangent, self._step = tangent, step
        self._change, self._slack_change = tangent.holdings(step)
        amounts, slacks, _ = tangent.outcome.optimum.holdings
        room = OVERSHOOT * tangent.outcome.residual
        strain = np.maximum(-self._change / (amounts + room), -self._slack_change / (slacks + room))
        self.length = float(np.abs(step).max(initial=0.0))
        """The largest move of a coordinate in the whole step."""
        moved, left = np.linalg.norm(tangent.jacobian @ step), np.linalg.norm(tangent.imbalance)
        self.reach = float(moved / left) if moved < left and self.length > box else 1.0
        """The part of the imbalance that the whole step would remove. Damping holds it down where demand is flat."""
        self.longest = 1 / max((strain * tangent.market.population.jumpy).max(), self.length / box, 1.0)
        """The part of the step that stays in the box, and goes little past any corner."""

    def at(self, part: float, same_worth: bool = False) -> Outcome | None:
        """The outcome after a part of the step, or None if that leaves Γ.

        With `same_worth` the outcome tends to the tangent's own as the part tends to 0.
        """
        tangent, outcome = self._tangent, self._tangent.outcome
        if not np.isfinite(self.length * part):
            return None
        point = tangent.point(part * self._step)
        if np.abs(point.coordinates).max(initial=0.0) > LOG_BOX:
            return None
        amounts, slacks, _ = outcome.optimum.holdings
        present, centre, log_worth = outcome.optimum.anchor
        # From this centre, the stiffer proximal term pulls at the new amounts just as the tangent's does.
        new_centre = amounts + (1 - tangent.smoothing.stiffness / present.stiffness) * self._change
        kept = np.where(tangent.market.population.jumpy, KEPT_AT_CORNER, KEPT_INSIDE)
        guess = Guess(
            present._replace(barrier=(1 - part) * present.barrier + part * tangent.smoothing.barrier),
            centre=np.maximum((1 - part) * centre + part * new_centre, 0.0),
            amounts=np.maximum(amounts + part * self._change, kept * amounts),
            slacks=np.maximum(slacks + part * self._slack_change, KEPT_AT_CORNER * slacks),
            log_worth=log_worth if same_worth else None,
            accuracy=smoothing.accuracy(outcome.residual),
        )
        return tangent.market.outcome(point, guess)


def damped_least_squares(matrix: Array, right: Array, damping: float) -> Array:
    """argmin ‖matrix · x − right‖² + damping ‖x‖², by QR, since the normal equations square the conditioning."""
    rows, columns = matrix.shape
    if not columns:
        return np.zeros(0)
    # The damping's rows are a triangle already. With `right` as a last column, Q is never needed.
    triangle = np.zeros((columns + 1, columns + 1), order="F")
    np.fill_diagonal(triangle, np.sqrt(damping + LEAST_DAMPING))
    below = np.empty((rows, columns + 1), order="F")
    below[:, :-1], below[:, -1] = matrix, right
    triangle = lapack.dtpqrt(0, min(QR_BLOCK, columns), triangle, below, overwrite_a=True, overwrite_b=True)[0]
    return lapack.dtrtrs(triangle[:-1, :-1], triangle[:-1, -1])[0]
