"""Runs one method until the verifier accepts an answer."""

from collections.abc import Iterator
from dataclasses import dataclass
from os import PathLike
from typing import Any, TypeAlias

from geicheck._core.candidate import Candidate
from geicheck._core.economy import Economy
from geicheck._core.search import Limits, Search
from geicheck._files.candidates import read_candidate
from geicheck._files.economies import load
from geicheck._referee import diagnosis
from geicheck._referee.result import Result, Status
from geicheck._referee.settings import Settings
from geicheck._support.errors import InputError
from geicheck._support.progress import Progress
from geicheck._verifier import Judgement, judge, pseudo_equilibrium

EconomySource: TypeAlias = Economy | str | PathLike[str]


def solve(
    economy: EconomySource,
    method: str = "walrasian",
    start: Any = None,
    seed: int = 0,
    tol: float = 1e-9,
    *,
    backend: str = "newton",
    max_seconds: float = Limits.seconds,
    max_iterations: int = Limits.iterations,
    max_restarts: int = Limits.restarts,
    progress: bool = False,
) -> Result:
    """Solve an economy by one method, and have the verifier judge the answer.

    `method` is "walrasian", "mcp" or "walrasian-bobyqa", and `backend` ("newton", "ipopt" or "path") is what
    solves the MCP. `start` is a candidate: a result, a dict or a file. `seed` fixes the restarts, and `tol`
    bounds each of the verifier's errors. Not finding an equilibrium is no exception: see the result's `status`.
    """
    settings = Settings(seed, tol, backend, Limits(max_seconds, max_iterations, max_restarts))
    if method != "mcp" and backend != "newton":
        raise InputError(f"The back end {backend!r} solves the MCP, so it needs the method 'mcp', not {method!r}.")
    economy = load(economy)
    return run(economy, method, settings, None if start is None else read_candidate(economy, start), progress)


def mcp_model(economy: EconomySource, start: Any = None) -> Any:
    """The square `pyomo.mpec` model that the MCP method solves, set at `start` or at its generic start."""
    from geicheck import _mcp

    economy = load(economy)
    return _mcp.build_model(economy, None if start is None else read_candidate(economy, start))


def run(
    economy: Economy, method: str, settings: Settings, start: Candidate | None = None, progress: bool = False
) -> Result:
    """`solve`, for arguments that have been read and validated."""
    solver = settings.solver(method)
    with Progress(progress) as line:
        search = settings.search(start, lambda search: line.show(_status_line(method, search)))
        return next(results(economy, method, search, solver(economy, search)))


def results(economy: Economy, method: str, search: Search, candidates: Iterator[Candidate]) -> Iterator[Result]:
    """A result for each candidate that the verifier accepts, and last one for the best that it rejected."""
    rejected: list[_Attempt] = []
    for candidate in candidates:
        attempt = _Attempt(candidate, judge(economy, candidate, search.tol), search.restarts)
        if attempt.judgement.accepted:
            message = diagnosis.success(attempt.judgement, search.tol)
            yield _result(economy, method, search, attempt, "equilibrium", message)
        else:
            rejected.append(attempt)
    if rejected:
        yield _best_of(economy, method, search, rejected)


@dataclass(frozen=True)
class _Attempt:
    candidate: Candidate
    judgement: Judgement
    restart: int


def _best_of(economy: Economy, method: str, search: Search, rejected: list[_Attempt]) -> Result:
    for attempt in rejected:
        if (drop := pseudo_equilibrium(economy, attempt.candidate, search.tol)) is not None:
            message = diagnosis.pseudo_equilibrium(drop, search)
            return _result(economy, method, search, attempt, "pseudo-equilibrium", message)
    best = min(rejected, key=lambda attempt: diagnosis.largest_error(attempt.judgement))
    message = diagnosis.failure(economy, method, best.candidate, best.judgement, search)
    return _result(economy, method, search, best, "failed", message)


def _result(economy: Economy, method: str, search: Search, attempt: _Attempt, status: Status, message: str) -> Result:
    work = {"newton_steps": search.newton_steps} if method == "mcp" else {"agent_solves": search.agent_solves}
    stats = {
        "seconds": search.seconds,
        "iterations": len(search.history),
        "restarts": search.restarts,
        **work,
    }
    history = tuple(iterate for iterate in search.history if iterate.restart == attempt.restart)
    errors = dict(attempt.judgement.errors)
    return Result(economy, method, search.tol, status, message, errors, stats, history, attempt.candidate.frozen())


def _status_line(method: str, search: Search) -> str:
    return (
        f"{method}: attempt {search.restarts + 1}, iteration {len(search.history)}, "
        f"error {search.history[-1].error:.1e}, {search.seconds:.0f} s"
    )
