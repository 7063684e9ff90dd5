"""The model solved by the user's own PATH, through AMPL's protocol: an .nl file in, a .sol file out."""

import os
import re
import shutil
import subprocess
import tempfile
from collections.abc import Iterator
from pathlib import Path

from pyomo.common.errors import PyomoException
from pyomo.contrib.solver.solvers.asl_sol_reader import ASLSolFileData, parse_asl_sol_file

from geicheck._mcp.numerics.nl import Copy, complementarity_file
from geicheck._mcp.numerics.task import Step, Task
from geicheck._support.arrays import Array
from geicheck._support.errors import InputError

_RUNS = 2
"""PATH cannot change coordinates as it goes, so a run that falls short gets one more, recentred."""
_FIRST_FAILURE = 200
"""AMPL's solve codes below this mean solved, or probably solved."""
_QUOTED = 400
"""How many characters of PATH's output a message repeats."""


def executable() -> str:
    """Where `pathampl` is. Raises `InputError` if nowhere."""
    found = shutil.which("pathampl")
    if found is None:
        raise InputError(
            "The back end 'path' needs the program pathampl, which is in no folder of the PATH environment variable. "
            "The PATH solver is licensed separately: get pathampl and its licence from "
            "https://pages.cs.wisc.edu/~ferris/path.html. The default back end, 'newton', needs nothing installed."
        )
    return str(Path(found).absolute())


def iterate(task: Task, start: Array) -> Iterator[Step]:
    """The start, then the point at which each run ended, whatever its status."""
    step = task.step(start, 0)
    yield step
    for _ in range(_RUNS):
        x = step.x.copy()
        task.recentre(x)
        yield (step := _solve(task, x))
        if step.error <= task.target:
            return


def _solve(task: Task, x: Array) -> Step:
    copy = Copy(task, x)
    file = complementarity_file(copy.model)
    try:
        solution = _run(file.text, task)
    except subprocess.TimeoutExpired:
        return task.step(x, 0, "PATH was stopped at the time limit.")
    said = _excerpt(solution.message)
    if len(solution.primals) != len(file.columns):
        raise InputError(f"pathampl returned {len(solution.primals)} of {len(file.columns)} values, and said: {said}")
    counted = re.search(r"(\d+) iterations", solution.message)
    remark = (
        f"PATH ended with status {solution.solve_code}: {said.rstrip('.')}."
        if solution.solve_code >= _FIRST_FAILURE
        else ""
    )
    return task.step(copy.read(file.columns, solution.primals), int(counted[1]) if counted else 0, remark)


def _run(text: str, task: Task) -> ASLSolFileData:
    # Builds of pathampl differ in their keywords, but all read an option file. The user's options come last, to win.
    environment = os.environ | {"path_options": f"optfile=path.opt {os.environ.get('path_options', '')}"}  # noqa: SIM112
    with tempfile.TemporaryDirectory(prefix="geicheck-") as name:
        folder = Path(name)
        (folder / "model.nl").write_text(text, encoding="ascii")
        (folder / "path.opt").write_text(f"convergence_tolerance {task.target!r}\n", encoding="ascii")
        try:
            run = subprocess.run(
                [executable(), str(folder / "model.nl"), "-AMPL"],
                cwd=folder,
                env=environment,
                stdin=subprocess.DEVNULL,
                stdout=subprocess.PIPE,
                stderr=subprocess.STDOUT,
                timeout=task.seconds,
                errors="replace",
            )
        except OSError as error:
            raise InputError(f"{executable()}: cannot be run: {error.strerror}") from None
        try:
            with (folder / "model.sol").open(errors="replace") as solution:
                return parse_asl_sol_file(solution)
        except (OSError, ValueError, AssertionError, PyomoException):
            raise InputError(
                f"pathampl exited with status {run.returncode} and left no readable solution. "
                f"It said: {_excerpt(run.stdout) or 'nothing'}"
            ) from None


def _excerpt(output: str) -> str:
    return " ".join(output.split())[-_QUOTED:]
