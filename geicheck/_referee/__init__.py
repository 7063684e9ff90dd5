"""Runs the solvers, has the verifier judge them, and compares their answers.

Start with `solving` (one method), then `checking` (both methods and the verdict) and `comparison` (when two answers
are one equilibrium). `multistart` looks for several equilibria. `uniqueness` and `critical_equilibria` say what an
equilibrium does not determine, and `diagnosis` why none was found. `tables` sets answers out.
"""

from geicheck._referee import tables
from geicheck._referee.asset_markets import AssetMarkets, interest_rate
from geicheck._referee.assumptions import with_assumptions
from geicheck._referee.checking import Check, check, cross_check
from geicheck._referee.comparison import allocation_gap, same_equilibrium
from geicheck._referee.multistart import equilibria, run_multistart
from geicheck._referee.ranges import NotUnique
from geicheck._referee.result import Result
from geicheck._referee.saved_results import load_result
from geicheck._referee.settings import Settings
from geicheck._referee.several_economies import check_all
from geicheck._referee.solving import EconomySource, mcp_model, run, solve
from geicheck._referee.uniqueness import not_unique

__all__ = [
    "AssetMarkets",
    "Check",
    "EconomySource",
    "NotUnique",
    "Result",
    "Settings",
    "allocation_gap",
    "check",
    "check_all",
    "cross_check",
    "equilibria",
    "interest_rate",
    "load_result",
    "mcp_model",
    "not_unique",
    "run",
    "run_multistart",
    "same_equilibrium",
    "solve",
    "tables",
    "with_assumptions",
]
