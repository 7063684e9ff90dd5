"""An agent whom trial prices carry to its bliss point K, or past it.

A satiated agent leaves income unspent, and Walras' law fails. So from (1 − margin) K on, utility is extrapolated to
keep rising. An answer counts only if nobody is within the margin. The margin narrows until that is so, or until
somebody is clearly past K, and then the economy is satiated.
"""

from geicheck._walrasian.agents import Optimum, Population, Smoothing

LEAST_MARGIN = 1e-7
"""Closer to the bliss point than this, rounding in K − f exceeds 1e-9 of marginal utility."""
SATIATED_MARGIN, SATIATED_OVERSHOOT = 0.005, 3.0
"""Whoever overshoots by this many margins, once the margin is this small, is past the bliss point for good."""


def overshoot(population: Population, optimum: Optimum) -> float:
    """How far anyone has gone beyond (1 − margin) K, as a part of K. Negative if nobody has."""
    return population.preferences.satiation(optimum.variables.amounts) - 1 + optimum.regulariser.smoothing.bliss_margin


def margin_is_in_the_way(smoothing: Smoothing, error: float, overshoot: float) -> bool:
    """Whether markets all but clear with somebody's utility extrapolated."""
    return overshoot > 0 and error < smoothing.bliss_margin / 10


def is_satiated(margin: float, overshoot: float) -> bool:
    return margin <= LEAST_MARGIN or (margin < SATIATED_MARGIN and overshoot > SATIATED_OVERSHOOT * margin)


def narrowed(smoothing: Smoothing) -> Smoothing:
    return smoothing._replace(bliss_margin=max(smoothing.bliss_margin / 10, LEAST_MARGIN))
