"""An economy with an agent who owns nothing today, and state prices that are tiny.

All terms of that agent's budget today are then as small as σ, and would pass for zero. The budget is multiplied by
1 + 10⁻³ / Σ σ, so that it balances to the digits of σ.
"""

from typing import Any

import pyomo.core as pyo

_SMALL_STATE_PRICES = 1e-3
"""The sum of state prices below which a loan is no longer measured against wealth."""


def budget_weight(log_state_prices: Any) -> Any:
    return 1 + _SMALL_STATE_PRICES / sum(pyo.exp(log) for log in log_state_prices)
