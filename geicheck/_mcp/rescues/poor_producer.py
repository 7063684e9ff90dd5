"""An economy in which a very poor or very rare type sets a price, by producing on credit.

Its choices are then huge beside its own wealth, which is the unit that the model measures them in. So every second
restart uses units that do not shrink with the type, and gives it a subsidy that vanishes with the smoothing ν.
"""

from dataclasses import replace

from geicheck._core.economy import Economy
from geicheck._mcp.model import ScaledEconomy

_LEAST_WEIGHT = 0.1
"""Every type is measured as if it owned at least this share of what the average type owns."""
_POOR, _SUBSIDISED = 0.1, 0.3
"""Incomes in an agent's unit of wealth: below the first it is poor, and the subsidy lifts it to the second."""


def rescaled(economy: Economy) -> ScaledEconomy | None:
    """The economy in those units and with those subsidies, or None if nobody is poor at any node."""
    scaled = ScaledEconomy.of(economy, _LEAST_WEIGHT)
    income = (scaled.endowments * scaled.units.value_shares).sum(axis=1)
    poor = scaled.structure.can_spend & (income < _POOR) & scaled.structure.wanted.any(axis=0)
    return replace(scaled, subsidies=(_SUBSIDISED - income) * poor) if poor.any() else None
