"""The agents' problems, solved in batches and differentiated. Nothing here knows about market clearing.

Read `layout` (the unknowns), `problem` (what an agent maximises), `kkt` (its first-order conditions and Newton's
equations) and `sensitivity` (the derivatives of demand). Only `utility` knows the form of utility.
"""

from geicheck._walrasian.agents.kkt import NewtonSystem, optimise
from geicheck._walrasian.agents.plans import amounts_of, plans_of
from geicheck._walrasian.agents.population import Population, tastes_of
from geicheck._walrasian.agents.problem import Budgets
from geicheck._walrasian.agents.sensitivity import MarketWeights, Sensitivity
from geicheck._walrasian.agents.utility.interface import NEARLY_LINEAR

__all__ = [
    "NEARLY_LINEAR",
    "Budgets",
    "MarketWeights",
    "NewtonSystem",
    "Population",
    "Sensitivity",
    "amounts_of",
    "optimise",
    "plans_of",
    "tastes_of",
]
