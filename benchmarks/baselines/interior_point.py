"""Ipopt, called from Pyomo. Where none is installed, POUNCE stands in, which is a port of it."""

import shutil
import sysconfig
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
import pyomo.environ as pyo

from benchmarks.baselines.textbook import SECONDS

IPOPT = shutil.which("ipopt")
NAME = "Ipopt" if IPOPT else "POUNCE"
OPTIONS = {"tol": 1e-9, "max_iter": 500, "max_cpu_time": SECONDS}
"""A run that is lost goes on for minutes, which would only count against the baseline."""


def solve(model: pyo.ConcreteModel) -> None:
    """Leave the solver's last point in the model, whatever its status: the verifier is the judge."""
    outcome = _solver().solve(model, load_solutions=False, options=OPTIONS)
    if len(outcome.solution):
        outcome.solver.status = pyo.SolverStatus.ok
        model.solutions.load_from(outcome)


def values(variable: Any, shape: tuple[int, ...]) -> np.ndarray:
    return np.reshape([entry.value for entry in variable.values()], shape).astype(float)


@cache
def _solver() -> Any:
    import pounce

    shipped = Path(pounce.__file__).parent / "bin" / f"pounce{sysconfig.get_config_var('EXE') or ''}"
    return pyo.SolverFactory("ipopt", executable=IPOPT or str(shipped))
