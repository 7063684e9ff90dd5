"""Solvers for a square complementarity model. Nothing here knows any economics."""

import importlib

from geicheck._mcp.numerics.problem import Problem
from geicheck._mcp.numerics.task import Solver, Step, Task
from geicheck._support.errors import InputError

__all__ = ["Problem", "Solver", "Step", "Task", "solver_named"]


def solver_named(backend: str) -> Solver:
    """The `iterate` of the module of that name, which is imported only when it is asked for."""
    if backend not in ("newton", "ipopt", "path"):
        raise InputError(f"backend: expected 'newton', 'ipopt' or 'path', found {backend!r}.")
    module = importlib.import_module(f"{__name__}.{backend}")
    if backend == "path":
        module.executable()  # Its absence is reported before any model is built.
    return module.iterate
