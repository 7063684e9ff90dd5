"""The model as nonlinear programmes, solved by POUNCE, a port of Ipopt.

Pyomo's `mpec.simple_nonlinear` turns each pair into x ≥ 0, F ≥ 0 and x · F ≤ ε. The programmes are solved for
falling ε, each from the answer before (Scholtes's relaxation).
"""

import importlib
import os
from collections.abc import Iterator
from functools import cache
from types import ModuleType

import pyomo.core as pyo
from pyomo.mpec.plugins.mpec1 import MPEC1_Transformation

from geicheck._mcp.numerics.nl import PyomoModel, write_nl
from geicheck._mcp.numerics.task import Step, Task
from geicheck._support.arrays import Array

_CUT = 1e-3
"""What ε is multiplied by from one programme to the next."""
_PROGRAMMES = 8
"""Enough to take ε to the square of any useful target, which a pair with both sides zero needs."""
_SOLVED = (0, 1, 3, 6)
"""Ipopt's statuses: solved, solved acceptably, stopped by steps too small to matter, square system solved."""
_OPTIONS = {"max_iter": 200, "bound_relax_factor": 0.0, "sb": "yes"}


def iterate(task: Task, start: Array) -> Iterator[Step]:
    """The start, then the answer to each programme."""
    step, relaxation = task.step(start, 0), task.smoothing**2
    yield step
    for _ in range(_PROGRAMMES):
        if step.error <= task.target or step.remark:
            return
        x = step.x.copy()
        task.change_coordinates(x)
        yield (step := _solve(task, x, relaxation))
        relaxation *= _CUT


def _solve(task: Task, x: Array, relaxation: float) -> Step:
    model = PyomoModel(task, x)
    MPEC1_Transformation().apply_to(model.pyomo, mpec_bound=relaxation)
    model.pyomo.nothing = pyo.Objective(expr=0.0)
    file = write_nl(model.pyomo)
    accuracy = task.target / 10
    options = _OPTIONS | {"tol": accuracy, "constr_viol_tol": accuracy, "max_wall_time": task.seconds}
    [(values, outcome)] = pounce().solve_nlp_batch([pounce().parse_nl_text(file.text)], options=options, parallel=False)
    remark = "" if outcome["status"] in _SOLVED else f"The interior-point solver ended with {outcome['status_msg']}."
    return task.step(model.read(file.columns, values), outcome["iter_count"], remark)


@cache
def pounce() -> ModuleType:
    """The POUNCE library. It reads its log level once, on import, and by default it chatters on standard error."""
    chosen = "RUST_LOG" in os.environ
    os.environ.setdefault("RUST_LOG", "off")
    try:
        return importlib.import_module("pounce")
    finally:
        if not chosen:
            del os.environ["RUST_LOG"]
