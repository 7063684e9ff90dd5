"""Opens a saved result."""

from os import PathLike
from typing import Any

from geicheck._core.economy import Economy
from geicheck._core.search import Iterate
from geicheck._files.candidates import read_claim
from geicheck._files.documents import read_data
from geicheck._files.economies import load
from geicheck._referee.assumptions import with_assumptions
from geicheck._referee.result import Result, Status
from geicheck._referee.settings import Settings
from geicheck._referee.solving import EconomySource
from geicheck._support.arrays import frozen
from geicheck._support.errors import InputError
from geicheck._verifier import judge, pseudo_equilibrium


def load_result(path: str | PathLike[str], economy: EconomySource | None = None) -> Result:
    """Open a result that `save` wrote. `economy` is needed only if the file does not hold its own.

    The verifier judges the numbers again, so a file whose status they do not bear out opens as "failed".
    """
    try:
        return result_from_dict(read_data(path), None if economy is None else load(economy))
    except InputError as error:
        named = (problem if str(path) in problem else f"{path}: {problem}" for problem in error.problems)
        raise InputError(*named) from error


def result_from_dict(data: dict[str, Any], economy: Economy | None = None) -> Result:
    needed = ["status", "message", "agents", "stats", *(["economy"] if economy is None else [])]
    if missing := [key for key in needed if key not in data]:
        raise InputError(f"expected a result, but found no {', '.join(missing)}. To judge prices, use `verify`.")
    economy = economy or Economy.from_dict(data["economy"])
    claim = read_claim(economy, data)
    if not claim.candidate.plans:
        raise InputError("agents: expected each agent's consumption. To judge prices alone, use `verify`.")
    tol = Settings(tol=data.get("tol", Settings.tol)).tol
    judgement = judge(economy, claim.candidate, tol)

    status: Status = "failed"
    if judgement.accepted and claim.mismatch <= tol:
        status = "equilibrium"
    elif not judgement.accepted and pseudo_equilibrium(economy, claim.candidate, tol) is not None:
        status = "pseudo-equilibrium"
    message = str(data["message"])
    if status != data["status"]:
        reason = claim.mismatch_message if claim.mismatch > tol else judgement.message
        message = f"The file says {data['status']!r}, but the verifier says {status!r}. {reason}"
    message = with_assumptions(economy, message)
    stats, history = _stats_and_history(data)
    method = str(data.get("method", "unknown"))
    return Result(economy, method, tol, status, message, dict(judgement.errors), stats, history, claim.candidate)


def _stats_and_history(data: dict[str, Any]) -> tuple[dict[str, float], tuple[Iterate, ...]]:
    """The stats and the history."""
    try:
        stats = {str(key): value + 0 for key, value in data["stats"].items()}
        history = tuple(
            Iterate(
                int(step["restart"]),
                float(step["error"]),
                frozen(step["p_tilde"]),
                frozen(step["excess_supply"]),
            )
            for step in data.get("history", ())
        )
    except (AttributeError, KeyError, TypeError, ValueError, OverflowError) as error:
        raise InputError(f"stats or history: expected numbers as `save` writes them ({error!r}).") from error
    return stats, history
