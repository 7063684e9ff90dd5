"""An economy of identical, very risk-averse agents.

They do not trade, and their state prices may be 10^±30. The generic start assumes some trade and moderate state
prices, so one restart begins at autarky instead.
"""

import numpy as np

from geicheck._mcp.algebra import Point
from geicheck._mcp.model import EquilibriumModel
from geicheck._mcp.starts import generic_start

RESTART = 2
"""The restart that begins without trade. It is even, so it does not run in the units of `poor_producer`."""


def autarky_start(mcp: EquilibriumModel) -> Point:
    """Everybody spends their own income, and σ is as extreme as that makes it."""
    return generic_start(mcp, risk_sharing=0.0, largest_log_ratio=np.inf)
