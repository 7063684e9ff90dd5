"""The model solved by the user's own PATH, through AMPL's protocol: an .nl file in, a .sol file out."""

import os
import re
import shutil
import subprocess
import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from geicheck._mcp.numerics.nl import PyomoModel, SolFile, complementarity_file, excerpt, run_program
from geicheck._mcp.numerics.task import Step, Task
from geicheck._support.arrays import Array
from geicheck._support.errors import InputError

_RUNS = 2
"""PATH cannot change coordinates as it goes, so a run that falls short gets one more, recentred."""
_OPTFILE = re.compile(r"""(?<!\S)optfile(?:\s*=\s*|\s+)("[^"]*"|'[^']*'|\S+)""", re.IGNORECASE)
_TOLERANCE = re.compile(r"(?<!\S)con[a-z]*_tol[a-z]*[ \t=]+\S+", re.IGNORECASE)
"""A setting of convergence_tolerance, whose words may be cut short."""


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
    yield task.step(start, 0)
    # PATH differentiates at the start itself, and the logarithm of an amount has no slope on its bound.
    x, bounded = start.copy(), task.problem.unknown[task.problem.bounded]
    x[bounded] = np.maximum(x[bounded], task.smoothing)
    for _ in range(_RUNS):
        task.change_coordinates(x)
        yield (step := _solve(task, x))
        if step.error <= task.target:
            return
        x = step.x.copy()


def _solve(task: Task, x: Array) -> Step:
    model = PyomoModel(task, x)
    file = complementarity_file(model.pyomo)
    keywords, option_file = _users_options()
    try:
        # The user's options come last, so they replace only what they name.
        solution = _run(file.text, keywords, f"convergence_tolerance {task.target!r}\n{option_file}", task.seconds)
    except subprocess.TimeoutExpired:
        return task.step(x, 0, "PATH was stopped at the time limit.")
    said = excerpt(solution.message)
    if len(solution.values) != len(file.columns):
        raise InputError(f"pathampl returned {len(solution.values)} of {len(file.columns)} values, and said: {said}")
    counted = re.search(r"(\d+) iterations", solution.message)
    remark = ""
    if not solution.is_solved:
        remark = f"PATH ended with status {solution.status}: {said.rstrip('.')}."
    elif tolerance := _TOLERANCE.search(f"{keywords}\n{option_file}"):
        remark = f"Your options for PATH set {tolerance[0]}, in place of {task.target:g}."
    return task.step(model.read(file.columns, solution.values), int(counted[1]) if counted else 0, remark, "PATH")


def _users_options() -> tuple[str, str]:
    """The keywords of `path_options` but `optfile`, and the text of the file that it names."""
    keywords, text = os.environ.get("path_options", ""), ""  # noqa: SIM112
    for name in _OPTFILE.findall(keywords):
        try:
            text += Path(name.strip("\"'")).read_text(encoding="utf-8-sig", errors="replace") + "\n"
        except OSError as error:
            raise InputError(f"path_options: the optfile {name} cannot be read: {error.strerror}") from None
    return _OPTFILE.sub("", keywords), text


def _run(text: str, keywords: str, option_file: str, seconds: float) -> SolFile:
    """Runs pathampl in the current folder, so that relative names in the options mean what the user meant."""
    with tempfile.TemporaryDirectory(prefix="geicheck-") as folder:
        model, options = Path(folder, "model.nl"), Path(folder, "path.opt")
        model.write_text(text, encoding="ascii")
        # Builds of pathampl differ in their keywords, but all read an option file.
        options.write_text(option_file, encoding="utf-8")
        quoted = f'"{options}"' if " " in folder else options
        return run_program(executable(), model, seconds, environment={"path_options": f"optfile={quoted} {keywords}"})[
            0
        ]
