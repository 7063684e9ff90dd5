"""AMPL's formats, for solvers other than the embedded one: a model as an .nl file, and its answer as a .sol file."""

import io
import os
import re
import subprocess
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pyomo.core as pyo
from pyomo.mpec.plugins.mpec4 import MPEC4_Transformation
from pyomo.repn.plugins.nl_writer import NLWriter

from geicheck._mcp.algebra.symbolic import SymbolicPoint, pairs
from geicheck._mcp.numerics.task import Task
from geicheck._support.arrays import Array
from geicheck._support.errors import InputError

_FIRST_FAILURE = 200
"""AMPL's solve codes below this mean solved, or probably solved."""
_QUOTED = 400
"""How many characters of a program's output a message repeats."""
_LONGEST_TIMEOUT = 2e6
"""Operating systems count a wait in 32 bits of milliseconds. A limit beyond these 23 days is taken as none."""


@dataclass(frozen=True, eq=False)
class NlFile:
    """The text of an .nl file, and the constraints and variables in its order."""

    text: str
    rows: list[Any]
    columns: list[Any]

    def with_name_lengths(self, row: int, column: int) -> str:
        """The text, with the bytes of the longest names in its header. At 0, Ipopt ignores .row and .col files."""
        return re.sub(r"(?m)^ 0 0(?=\s*# max name lengths)", f" {row} {column}", self.text, count=1)


@dataclass(frozen=True)
class SolFile:
    """What a solver said, the values of the variables in the order of the .nl file, and AMPL's solve code."""

    message: str
    values: list[float]
    status: int

    @property
    def is_solved(self) -> bool:
        return self.status < _FIRST_FAILURE

    @classmethod
    def parse(cls, text: str) -> "SolFile":
        """Raises `ValueError` if the text is no .sol file, or is cut short."""
        message, body = re.split(r"(?m)^Options\s*$", text, maxsplit=1)
        count, *words = body.split()
        # A count above 4 is two too high, and announces one more number after the four sizes.
        options, extra = (int(count) - 2, 1) if int(count) > 4 else (int(count), 0)
        _, duals, _, primals = map(int, words[options : options + 4])
        first = options + 4 + extra + duals
        if len(words) < first + primals:
            raise ValueError("the values are cut short")
        status = re.search(r"(?m)^objno\s+\S+\s+(-?\d+)", body)
        return cls(message, [float(word) for word in words[first : first + primals]], int(status[1]) if status else 0)


class PyomoModel:
    """A task's problem at a point, as a new Pyomo model to transform and to solve."""

    def __init__(self, task: Task, x: Array) -> None:
        symbols = SymbolicPoint(task.problem.variables)
        symbols.require(task.problem.conditions(symbols))
        symbols.assign(x)
        self.pyomo, self._x = symbols.model, x
        self._place = {id(symbols.vector[i]): i for i in task.problem.unknown.tolist()}
        for condition, _, variable in pairs(self.pyomo):
            if id(variable) not in self._place:
                variable.fix()
                del condition.parent_component()[condition.index()]

    def read(self, columns: list[Any], values: Any) -> Array:
        """The point at which a solver gave these values to these variables, less auxiliary ones and NaN."""
        x = self._x.copy()
        for variable, value in zip(columns, values, strict=True):
            if id(variable) in self._place and np.isfinite(value):
                x[self._place[id(variable)]] = value if variable.lb is None else max(value, variable.lb)
        return x


def write_nl(model: pyo.ConcreteModel) -> NlFile:
    """The model with nothing left out."""
    text = io.StringIO()
    written = NLWriter().write(model, text, linear_presolve=False, skip_trivial_constraints=False, scale_model=False)
    return NlFile(text.getvalue(), written.constraints, written.variables)


def complementarity_file(model: pyo.ConcreteModel) -> NlFile:
    """The model as a square .nl file with complementarity rows. The model is transformed in place."""
    conditions = pairs(model)
    MPEC4_Transformation().apply_to(model)
    for condition, function, _ in conditions:
        # The transformation gives each inequality's function a variable of its own, with no starting value.
        if (auxiliary := condition.component("bv")) is not None:
            try:
                auxiliary.set_value(function())
            except (OverflowError, ValueError):
                auxiliary.set_value(0.0)
    return write_nl(model)


def run_program(
    program: str, model: Path, seconds: float, options: Sequence[str] = (), environment: Mapping[str, str] | None = None
) -> tuple[SolFile, str]:
    """A solver's answer to an .nl file, and what it printed. Raises `subprocess.TimeoutExpired` after the seconds."""
    try:
        run = subprocess.run(
            [program, str(model), "-AMPL", *options],
            env={**os.environ, **(environment or {})},
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            timeout=seconds if seconds < _LONGEST_TIMEOUT else None,
            errors="replace",
        )
    except OSError as error:
        raise InputError(f"{program}: cannot be run: {error.strerror}") from None
    try:
        return SolFile.parse(model.with_suffix(".sol").read_text(errors="replace")), run.stdout
    except (OSError, ValueError):
        raise InputError(
            f"{Path(program).name} exited with status {run.returncode} and left no readable solution. "
            f"It said: {excerpt(run.stdout) or 'nothing'}"
        ) from None


def excerpt(output: str) -> str:
    return " ".join(output.split())[-_QUOTED:]
