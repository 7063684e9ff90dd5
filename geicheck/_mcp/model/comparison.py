"""How a first-order condition compares a cost with a benefit."""

from geicheck._mcp.algebra import Term, asinh, log_amount, only
from geicheck._support.arrays import Array, Mask


def relative_gap(cost: Term, benefit: Term, exists: Mask, both_positive: Mask, size: Array | float = 1.0) -> Term:
    """It has the sign of cost − benefit.

    Where both are surely positive it is the difference of their logarithms, which makes most conditions nearly linear.
    Elsewhere it is that of asinh(· / size), which is a logarithm for large values, and goes smoothly through zero.
    """

    def in_logs() -> Term:
        return log_amount(cost) - log_amount(benefit)

    may_vanish = exists & ~both_positive
    if not may_vanish.any():
        return in_logs()
    return only(exists & both_positive, in_logs) + only(may_vanish, lambda: asinh(cost / size) - asinh(benefit / size))
