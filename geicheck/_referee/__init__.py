"""Runs the solvers, has the verifier judge them, and compares their answers."""

from geicheck._referee import views
from geicheck._referee.checking import Check, check, cross_check
from geicheck._referee.comparison import allocation_gap, same_equilibrium
from geicheck._referee.interest import interest_rate
from geicheck._referee.multistart import equilibria, survey
from geicheck._referee.result import Result
from geicheck._referee.saved import load_result
from geicheck._referee.settings import Settings
from geicheck._referee.solving import EconomySource, mcp_model, run, solve
from geicheck._referee.summary import check_all
from geicheck._referee.uniqueness import NotUnique, not_unique

__all__ = [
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
    "same_equilibrium",
    "solve",
    "survey",
    "views",
]
