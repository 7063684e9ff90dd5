"""Times one solver on a few economies, in a process of its own, and has the verifier judge every answer."""

import multiprocessing
import resource
import sys
import time
from collections.abc import Callable, Sequence
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from functools import partial
from typing import Any

from threadpoolctl import threadpool_limits

import geicheck
from benchmarks.baselines import first_order, kkt, recipe
from geicheck import Economy
from geicheck._files.candidates import read_candidate
from geicheck._planted import plant
from geicheck._support.progress import Progress
from geicheck._verifier import judge

RECIPE_SECONDS = 300

SOLVERS: dict[str, tuple[Callable[[Economy], Any], float]] = {
    "walrasian": (partial(geicheck.solve, method="walrasian"), 1e-9),
    "mcp": (partial(geicheck.solve, method="mcp"), 1e-9),
    "(a) recipe": (partial(recipe.solve, seconds=RECIPE_SECONDS), recipe.TOLERANCE),
    "(b) KKT": (kkt.solve, 1e-6),
    "(c) root": (first_order.solve, 1e-6),
}
"""Each solver, and the tolerance at which its answers are judged. The baselines get an easier one."""

Case = str | tuple[Any, ...]
"""The name of a bundled economy, or the arguments of `plant`."""


@dataclass(frozen=True)
class Score:
    seconds: list[float]
    errors: list[float]
    verified: int
    megabytes: float
    """Peak resident memory of the whole process, or of a solver that it started if that is more."""

    @property
    def seconds_per_answer(self) -> float:
        """All the time spent, failures included, over the number of verified answers."""
        return sum(self.seconds) / self.verified if self.verified else float("inf")


def score(solver: str, cases: Sequence[Case]) -> Score:
    with ProcessPoolExecutor(1, mp_context=multiprocessing.get_context("spawn")) as pool:
        return pool.submit(_score, solver, cases).result()


def _score(solver: str, cases: Sequence[Case]) -> Score:
    solve, tol = SOLVERS[solver]
    if solver != "(a) recipe":
        solve(geicheck.load("schmedders-endowments"))  # Imports are not timed.
    seconds, errors, verified = [], [], 0
    with threadpool_limits(1), Progress() as progress:
        for case in cases:
            progress.show(f"{solver}: {case}")
            economy = geicheck.load(case) if isinstance(case, str) else plant(*case)[0]
            began = time.perf_counter()
            answer = solve(economy)
            spent = time.perf_counter() - began
            error, accepted, judging = _judged(economy, answer, tol)
            # Our own solves have called the verifier already, so each answer pays for it once.
            seconds.append(spent if isinstance(answer, geicheck.Result) else spent + judging)
            errors.append(error)
            verified += accepted
    peak = max(resource.getrusage(who).ru_maxrss for who in (resource.RUSAGE_SELF, resource.RUSAGE_CHILDREN))
    return Score(seconds, errors, verified, peak / (2**20 if sys.platform == "darwin" else 2**10))


def _judged(economy: Economy, answer: Any, tol: float) -> tuple[float, bool, float]:
    """The largest error, the verdict, and the seconds that the verifier took."""
    try:
        candidate = answer._candidate if isinstance(answer, geicheck.Result) else read_candidate(economy, answer)
    except geicheck.InputError:  # A baseline that diverged returns numbers that are not finite.
        return float("inf"), False, 0.0
    began = time.perf_counter()
    judgement = judge(economy, candidate, tol)
    return max(judgement.errors.values()), judgement.accepted, time.perf_counter() - began
