"""An economy with retained goods that are close complements.

Their CES index takes a large negative power of amounts near zero, which overflows in Pyomo. So the amounts are divided
by a smooth minimum, 1 / Σ (1 / amount), and the index is multiplied by it.
"""

from geicheck._mcp.algebra import Term, exp, log, masked, total
from geicheck._support.arrays import Mask

LARGE_NEGATIVE_EXPONENT = -1
"""Below this, which is an elasticity of 1/2, the powers of an amount that is zero can overflow."""


def log_smooth_minimum(logs: Term, counted: Mask) -> Term:
    """Over the goods of agent × good × node."""
    return -log(total(masked(counted, exp(-logs)), 1))
