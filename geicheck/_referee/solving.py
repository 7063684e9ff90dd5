"""Runs one method until the verifier accepts an answer."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, replace
from os import PathLike
from typing import Any, TypeAlias

import numpy as np

from geicheck._core.candidate import Candidate
from geicheck._core.economy import Economy
from geicheck._core.search import Iterate, Limits, Search
from geicheck._files.candidates import read_candidate
from geicheck._files.economies import load
from geicheck._referee import diagnosis
from geicheck._referee.assumptions import with_assumptions
from geicheck._referee.result import Result, Status
from geicheck._referee.settings import Settings
from geicheck._support.errors import InputError
from geicheck._support.progress import Progress
from geicheck._verifier import Judgement, judge, pseudo_equilibrium

EconomySource: TypeAlias = Economy | str | PathLike[str]

SAME_FAULT = 8
"""A search ends early if this many attempts, and most of all, have run into the same fault of the economy."""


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
            if not search.found and _keeps_meeting_one_fault(rejected):
                break
    if rejected:
        yield _best_of(economy, method, search, rejected)


@dataclass(frozen=True)
class _Attempt:
    candidate: Candidate
    judgement: Judgement
    restart: int


def _keeps_meeting_one_fault(rejected: list[_Attempt]) -> bool:
    """Whether `SAME_FAULT` attempts have ended at the same fault, and most of all attempts have."""
    ends = {attempt.restart: attempt.judgement.cause for attempt in rejected}
    most = max(Counter(filter(None, ends.values())).values(), default=0)
    return most >= SAME_FAULT and 2 * most > len(ends)


def _best_of(economy: Economy, method: str, search: Search, rejected: list[_Attempt]) -> Result:
    for attempt in rejected:
        if (drop := pseudo_equilibrium(economy, attempt.candidate, search.tol)) is not None:
            message = diagnosis.pseudo_equilibrium(drop, search)
            return _result(economy, method, search, attempt, "pseudo-equilibrium", message)
    best, *others = sorted(rejected, key=lambda attempt: diagnosis.largest_error(attempt.judgement))
    fault = diagnosis.fault_of_economy(economy, [attempt.judgement for attempt in (best, *others)])
    message = diagnosis.failure(economy, method, best.candidate, best.judgement, search, fault)
    return replace(_result(economy, method, search, best, "failed", message), _cause=fault if fault in message else "")


def _result(economy: Economy, method: str, search: Search, attempt: _Attempt, status: Status, message: str) -> Result:
    work = {"newton_steps": search.newton_steps} if method == "mcp" else {"agent_solves": search.agent_solves}
    stats = {
        "seconds": search.seconds,
        "iterations": len(search.history),
        "restarts": search.restarts,
        **work,
    }
    iterates = [iterate for iterate in search.history if iterate.restart == attempt.restart]
    history = _ending_at(attempt, iterates)
    message += f" The back end was {search.outside_solver}." if search.outside_solver else ""
    errors, message = dict(attempt.judgement.errors), with_assumptions(economy, message)
    return Result(economy, method, search.tol, status, message, errors, stats, history, attempt.candidate.frozen())


def at_centre(result: Result) -> Result:
    """A critical equilibrium moved to the centre of the prices that the verifier accepts. Any other as it is."""
    if (found := result._degeneracy) is None or found.centre is None:
        return result
    restart = result.history[-1].restart if result.history else 0
    attempt = _Attempt(found.centre.frozen(), judge(result.economy, found.centre, result.tol), restart)
    centred = replace(
        result,
        message=with_assumptions(result.economy, diagnosis.success(attempt.judgement, result.tol)),
        errors=dict(attempt.judgement.errors),
        history=_ending_at(attempt, list(result.history)),
        _candidate=attempt.candidate,
    )
    return replace(centred, message=centred._with_degeneracy(centred.message))


@np.errstate(all="ignore")
def _ending_at(attempt: _Attempt, iterates: list[Iterate]) -> tuple[Iterate, ...]:
    """The iterates, ending at the p̃ that the attempt hands in.

    A solver may iterate with a σ that does not price every contract, and choose one that does only at the end: then
    the last iterate gets that σ. Or it may hand in another point than its last: then that point is added.
    """
    answer, judgement = attempt.candidate, attempt.judgement
    p_tilde = answer.p if len(answer.p) == 1 else answer.p_tilde
    if p_tilde is None:
        return tuple(iterates)
    if iterates and np.allclose(iterates[-1].p_tilde / iterates[-1].p_tilde[:, :1], answer.p, rtol=1e-9, atol=0):
        return (*iterates[:-1], replace(iterates[-1], p_tilde=p_tilde))
    return (*iterates, Iterate(attempt.restart, diagnosis.largest_error(judgement), p_tilde, judgement.excess_supply))


def _status_line(method: str, search: Search) -> str:
    return (
        f"{method}: attempt {search.restarts + 1}, iteration {len(search.history)}, "
        f"error {search.history[-1].error:.1e}, {search.seconds:.0f} s"
    )
