"""An agent whom trial prices carry to its bliss point K, or past it.

A satiated agent leaves income unspent, and Walras' law fails. So from (1 − margin) K on, utility is extrapolated to
keep rising. An answer counts only if nobody is within the margin. The margin narrows until that is so, or until
somebody is clearly past K, and then the economy is satiated.
"""

from collections.abc import Sequence

from geicheck._walrasian.agents import NewtonSystem
from geicheck._walrasian.numerics.interior_point import Smoothing
from geicheck._walrasian.numerics.newton import Optimum

LEAST_MARGIN = 1e-7
"""Closer to the bliss point than this, rounding in K − f exceeds 1e-9 of marginal utility."""
SATIATED_MARGIN, SATIATED_OVERSHOOT = 0.005, 3.0
"""Whoever overshoots by this many margins, once the margin is this small, is past the bliss point for good."""


def overshoot(optima: Sequence[Optimum[NewtonSystem]]) -> float:
    """How far anyone has gone beyond (1 − margin) K, as a part of K. Negative if nobody has."""
    margin = optima[0].regulariser.smoothing.bliss_margin
    furthest = max(one.system.budgets.population.preferences.satiation(one.variables.amounts, margin) for one in optima)
    return furthest - 1 + margin


def margin_is_in_the_way(smoothing: Smoothing, error: float, overshoot: float) -> bool:
    """Whether markets all but clear with somebody's utility extrapolated."""
    return overshoot > 0 and error < smoothing.bliss_margin / 10


def is_satiated(margin: float, overshoot: float) -> bool:
    return margin <= LEAST_MARGIN or (margin < SATIATED_MARGIN and overshoot > SATIATED_OVERSHOOT * margin)


def narrowed(smoothing: Smoothing) -> Smoothing:
    return smoothing._replace(bliss_margin=max(smoothing.bliss_margin / 10, LEAST_MARGIN))
