"""Times one solver on a few economies, in a process of its own, and has the verifier judge every answer."""

import importlib
import multiprocessing
import os
import resource
import tempfile
import time
from collections.abc import Callable, Sequence
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

from threadpoolctl import threadpool_limits

import geicheck
from benchmarks.baselines import finance_newton, textbook
from geicheck import Economy
from geicheck._core.search import Limits
from geicheck._files.candidates import read_candidate
from geicheck._support.progress import Progress
from geicheck._verifier import judge

TOLERANCE = 1e-9
BASELINE_TOLERANCE = 1e-6
RECIPE_SECONDS = 300

Case = Callable[[], Economy]
"""Makes an economy inside the solver's process."""
Trial = tuple[float, bool]
"""The CPU seconds that one economy took, and whether the answer was verified."""


@dataclass(frozen=True)
class Score:
    seconds: list[float]
    verified: int
    megabytes: float
    """Peak resident memory of the whole process."""

    @property
    def seconds_per_answer(self) -> float:
        """All the time spent, failures included, over the number of verified answers."""
        return sum(self.seconds) / self.verified if self.verified else float("inf")


def cpu_seconds() -> float:
    """Of this process and of the solvers that it has run. Unlike wall time, it hardly depends on other work."""
    children = resource.getrusage(resource.RUSAGE_CHILDREN)
    return time.process_time() + children.ru_utime + children.ru_stime


def _timed(work: Callable[[], bool]) -> Trial:
    began = cpu_seconds()
    verified = work()
    return cpu_seconds() - began, verified


def _accepted(economy: Economy, answer: dict[str, Any], tol: float) -> bool:
    try:
        return judge(economy, read_candidate(economy, answer), tol).accepted
    except geicheck.InputError:  # A baseline that diverged returns numbers that are not finite.
        return False


def _ours(method: str, economy: Economy) -> Trial:
    return _timed(lambda: geicheck.solve(economy, method, tol=TOLERANCE).status == "equilibrium")


def _baseline(module: str, economy: Economy) -> Trial:
    """As many restarts as our methods have, each judged by the verifier."""
    solve = importlib.import_module(f"benchmarks.baselines.{module}").solve
    began = cpu_seconds()
    for restart in range(Limits().restarts + 1):
        verified = _accepted(economy, solve(economy, textbook.start(economy, restart)), BASELINE_TOLERANCE)
        if verified or cpu_seconds() - began > textbook.SECONDS:
            break
    return cpu_seconds() - began, verified


def _recipe(economy: Economy) -> Trial:
    from benchmarks.baselines import recipe

    return _timed(lambda: _accepted(economy, recipe.solve(economy, RECIPE_SECONDS), recipe.TOLERANCE))


def _limit(economy: Economy) -> Trial:
    """Its time leaves out the verifier's."""
    began = cpu_seconds()
    answer = finance_newton.solve(economy)
    return cpu_seconds() - began, _accepted(economy, answer, TOLERANCE)


def _verify(economy: Economy) -> Trial:
    answer = finance_newton.solve(economy)
    prices = {"p": answer["p"], "q": answer["q"]}
    return _timed(lambda: geicheck.verify(economy, prices).verdict == "equilibrium")


def _check(economy: Economy) -> Trial:
    return _timed(lambda: geicheck.check(economy).verdict == "agree")


def _report(economy: Economy) -> Trial:
    with tempfile.TemporaryDirectory() as folder:
        began = cpu_seconds()
        report = geicheck.report([economy], folder)
        return cpu_seconds() - began, report.to_dict()["economies"][0]["verdict"] == "agree"


SOLVERS: dict[str, Callable[[Economy], Trial]] = {
    "walrasian": partial(_ours, "walrasian"),
    "mcp": partial(_ours, "mcp"),
    "(a) recipe": _recipe,
    "(b) KKT": partial(_baseline, "kkt"),
    "(c) root": partial(_baseline, "first_order"),
    "(d) CasADi": partial(_baseline, "casadi_ipopt"),
    "NumPy limit": _limit,
    "verify": _verify,
    "check": _check,
    "report": _report,
}
"""The last four are only for `economies.finance`."""


def score(solver: str, cases: Sequence[Case], warm_up: Case | None = None) -> Score:
    """`warm_up` is solved first and not timed, so that imports do not count."""
    os.environ["OMP_NUM_THREADS"] = os.environ["RAYON_NUM_THREADS"] = "1"
    with ProcessPoolExecutor(1, mp_context=multiprocessing.get_context("spawn")) as pool:
        return pool.submit(_score, solver, cases, warm_up).result()


def _score(solver: str, cases: Sequence[Case], warm_up: Case | None) -> Score:
    if warm_up:
        SOLVERS[solver](warm_up())
    trials = []
    with threadpool_limits(1), Progress() as progress:
        for number, case in enumerate(cases, 1):
            progress.show(f"{solver}: {number} of {len(cases)}")
            trials.append(SOLVERS[solver](case()))
    seconds, verified = zip(*trials, strict=True)
    return Score(list(seconds), sum(verified), _peak_megabytes())


def _peak_megabytes() -> float:
    # On Linux, `getrusage` would count the peak of the process that started this one.
    if (status := Path("/proc/self/status")).exists():
        return int(status.read_text().partition("VmHWM:")[2].split()[0]) / 2**10
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**20
