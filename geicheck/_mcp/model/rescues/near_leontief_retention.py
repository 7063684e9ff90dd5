"""An economy with retained goods that are close complements.

Their CES index takes a large negative power of amounts near zero, which overflows. So the amounts are divided by a
smooth minimum, 1 / Σ (1 / amount), and the index is multiplied by it.
"""

from typing import Any

import pyomo.core as pyo

LARGE_NEGATIVE_EXPONENT = -1
"""Below this, which is an elasticity of 1/2, the powers of an amount that is zero can overflow."""


def log_smooth_minimum(logs: list[Any]) -> Any:
    return -pyo.log(sum(pyo.exp(-log) for log in logs))
