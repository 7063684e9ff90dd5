"""The model as nonlinear programmes, solved by the program `ipopt` if there is one, and else by POUNCE, a port of it.

Pyomo's `mpec.simple_nonlinear` turns each pair into x ≥ 0, F ≥ 0 and x · F ≤ ε. The programmes are solved for
falling ε, each from the answer before (Scholtes's relaxation).
"""

import importlib
import os
import re
import shutil
import subprocess
import tempfile
from collections.abc import Iterator, Sequence
from functools import cache
from pathlib import Path
from types import ModuleType
from typing import Any, NamedTuple

import pyomo.core as pyo
from pyomo.mpec.plugins.mpec1 import MPEC1_Transformation

from geicheck._mcp.numerics.nl import PyomoModel, excerpt, run_program, write_nl
from geicheck._mcp.numerics.task import Step, Task
from geicheck._support.arrays import Array

_CUT = 1e-3
"""What ε is multiplied by from one programme to the next."""
_PROGRAMMES = 8
"""Enough to take ε to the square of any useful target, which a pair with both sides zero needs."""
_SOLVED = (0, 1, 3, 6)
"""Ipopt's statuses: solved, solved acceptably, stopped by steps too small to matter, square system solved."""
_FOREVER = 1e20
"""Ipopt takes no infinite time limit."""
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
    options = _OPTIONS | {"tol": accuracy, "constr_viol_tol": accuracy, "max_wall_time": min(task.seconds, _FOREVER)}
    program = shutil.which("ipopt")
    try:
        answer = (
            _by_pounce(file.text, options) if program is None else _by_ipopt(program, file.text, options, task.seconds)
        )
    except subprocess.TimeoutExpired:
        return task.step(x, 0, "Ipopt was stopped at the time limit.")
    remark = f"{answer.solver} ended with: {answer.failure.rstrip('.')}." if answer.failure else ""
    if len(answer.values) != len(file.columns):
        return task.step(x, answer.iterations, remark or f"{answer.solver} returned no point.", answer.solver)
    return task.step(model.read(file.columns, answer.values), answer.iterations, remark, answer.solver)


class _Answer(NamedTuple):
    solver: str
    values: Sequence[float]
    iterations: int
    failure: str


def _by_ipopt(program: str, text: str, options: dict[str, Any], seconds: float) -> _Answer:
    with tempfile.TemporaryDirectory(prefix="geicheck-") as folder:
        (model := Path(folder, "model.nl")).write_text(text, encoding="ascii")
        solution, printed = run_program(program, model, seconds, [f"{key}={value}" for key, value in options.items()])
    name, _, outcome = excerpt(solution.message).partition(": ")
    counted = re.search(r"Number of Iterations\.*: (\d+)", printed)
    # Steps too small to matter are no failure here: the last digits are often out of reach.
    failure = "" if solution.is_solved or "Too Small" in outcome else outcome or name
    return _Answer(name if outcome else "Ipopt", solution.values, int(counted[1]) if counted else 0, failure)


def _by_pounce(text: str, options: dict[str, Any]) -> _Answer:
    [(values, outcome)] = pounce().solve_nlp_batch([pounce().parse_nl_text(text)], options=options, parallel=False)
    failure = "" if outcome["status"] in _SOLVED else outcome["status_msg"]
    return _Answer(f"POUNCE {pounce().__version__}", values, outcome["iter_count"], failure)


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
