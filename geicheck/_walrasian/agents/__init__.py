"""The agents' problems, solved as one batch and differentiated. Nothing here knows about market clearing.

Read `layout` (the unknowns), `problem` (what an agent maximises), `kkt` (its first-order conditions and
Newton's equations), `newton` (the iteration) and `sensitivity` (the derivatives of demand). Only `utility` knows the
form of utility.
"""

from geicheck._walrasian.agents.assets import BasisAssets, Payoffs
from geicheck._walrasian.agents.kkt import newton_system
from geicheck._walrasian.agents.newton import EXACT, Guess, Optimum, optimise
from geicheck._walrasian.agents.plans import ZERO, amounts_of, free_portfolios, plans_of, with_exact_zeros
from geicheck._walrasian.agents.population import Population
from geicheck._walrasian.agents.problem import Budgets, Smoothing, log_scale_at
from geicheck._walrasian.agents.sensitivity import CashFlows, MarketWeights, Sensitivity
from geicheck._walrasian.agents.utility.ces import CesIndex
from geicheck._walrasian.agents.utility.preferences import NEARLY_LINEAR

__all__ = [
    "EXACT",
    "NEARLY_LINEAR",
    "ZERO",
    "BasisAssets",
    "Budgets",
    "CashFlows",
    "CesIndex",
    "Guess",
    "MarketWeights",
    "Optimum",
    "Payoffs",
    "Population",
    "Sensitivity",
    "Smoothing",
    "amounts_of",
    "free_portfolios",
    "log_scale_at",
    "newton_system",
    "optimise",
    "plans_of",
    "with_exact_zeros",
]
