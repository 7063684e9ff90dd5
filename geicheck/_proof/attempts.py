"""`prove`: runs the algorithm on the candidate, then on each solver's answer, until one attempt succeeds."""

from collections.abc import Iterator
from numbers import Integral
from os import PathLike
from typing import Any

import numpy as np

from geicheck._core.candidate import Candidate
from geicheck._core.economy import Economy
from geicheck._files.candidates import read_candidate
from geicheck._files.economies import load
from geicheck._parsing import exact_economy
from geicheck._primitives import FormulaUtility
from geicheck._proof.refusal import Refusal, check_size, unknowns_without_corners
from geicheck._proof.result.distance import distance
from geicheck._proof.result.verdict import Certificate, Proof
from geicheck._referee import solve
from geicheck._support.errors import InputError, require

# More than a double holds, so that rounding outwards to doubles is all that widens them.
_DEFAULT_DIGITS = 20
# Beyond this a proof takes long and tells an economist nothing more.
_MOST_DIGITS = 1000
# Published prices are often a few per cent off. Further away, an equilibrium is no refinement of a candidate.
_NEAR = 0.05
_METHODS = ("walrasian", "mcp")


def prove(economy: Economy | str | PathLike[str], candidate: Any = None, *, digits: int | None = None) -> Proof:
    """Prove that an equilibrium exists, and enclose it. Needs the extra `prove`.

    With a `candidate` (a result, a dict or a file), the equilibrium must be within 5% of it. The enclosure
    holds doubles, or with `digits` decimal strings less than 10^−digits apart. A proof that fails is no
    exception: see the `verdict` and the `reason`.
    """
    if digits is not None:
        if isinstance(digits, bool) or not isinstance(digits, Integral) or not 1 <= digits <= _MOST_DIGITS:
            raise InputError(f"digits: expected a whole number from 1 to {_MOST_DIGITS}, found {digits!r}.")
        digits = int(digits)
    economy = load(economy)
    start = None if candidate is None else read_candidate(economy, candidate)
    require("flint", "prove", "A proof")
    try:
        check_size(unknowns_without_corners(economy))
    except Refusal as refusal:
        return Proof(economy, None, digits, str(refusal))
    failures = []
    for outcome in _outcomes(economy, start, max(digits or 0, _DEFAULT_DIGITS)):
        proof = _conclusion(economy, start, outcome, digits)
        if proof.verdict == "proved":
            return proof
        failures.append(proof)
    return min(failures, key=lambda proof: proof.candidate_distance or np.inf)


def _outcomes(economy: Economy, start: Candidate | None, digits: int) -> Iterator[Certificate | Refusal]:
    """One for each approximate equilibrium in turn, and last the solvers' reason if they found none."""
    from geicheck._proof.algorithm import certify
    from geicheck._proof.degenerate.zero_wealth import why_multiplier_is_undetermined, why_price_vanishes

    def attempt(candidate: Candidate) -> Certificate | Refusal:
        try:
            return certify(exact_economy(economy), candidate, digits)
        except Refusal as refusal:
            cause = why_multiplier_is_undetermined(economy, candidate) or why_price_vanishes(economy, candidate)
            return Refusal(f"{refusal} {cause}".strip())

    # Why the candidate's own plans fail says less than what the solvers make of them.
    complete = start is not None and start.plans and len(start.firms) == len(economy.firms)
    if start is not None and complete and isinstance(outcome := attempt(start), Certificate):
        yield outcome
    results = []
    for method in _METHODS:
        # A restart would forget the candidate.
        result = solve(economy, method) if start is None else solve(economy, method, start, max_restarts=0)
        results.append(result)
        if result.status == "equilibrium":
            yield attempt(result._candidate)
    where = "" if start is None else " from the candidate"
    if any(result.status == "pseudo-equilibrium" for result in results):
        yield Refusal(
            f"The solvers found no equilibrium{where}, only a pseudo-equilibrium: payoffs lose rank there, and "
            "markets clear only with transfers that the contracts cannot deliver. `geicheck check` shows it."
        )
    else:
        causes = (why_price_vanishes(economy, result._candidate) for result in results)
        cause = next(filter(None, causes), "`geicheck check` says where they stopped.")
        yield Refusal(f"The solvers found no equilibrium{where}, so there is nothing to enclose. {cause}")


def _conclusion(economy: Economy, start: Candidate | None, outcome: Certificate | Refusal, digits: int | None) -> Proof:
    if isinstance(outcome, Refusal):
        return Proof(economy, None, digits, f"{outcome} This does not show that no equilibrium exists.")
    if start is None:
        return Proof(economy, outcome, digits, _exists(economy))
    gap, place = distance(economy, start, outcome.enclosure)
    differs = f"differs from it by a relative {gap:.2g}" + (f", most in {place}" if gap else "")
    if gap <= _NEAR:
        reason = (
            f"{_exists(economy)} In prices and consumption, the candidate {differs}. The proof is of the "
            "enclosure: `geicheck verify` judges the candidate, with its portfolios."
        )
        return Proof(economy, outcome, digits, reason, gap)
    reason = (
        f"No equilibrium was found within {_NEAR:.0%} of the candidate. Refining it leads to one, but the "
        f"candidate {differs}. Leave the candidate out, or solve from it first, to prove an equilibrium."
    )
    return Proof(economy, None, digits, reason, gap)


def _exists(economy: Economy) -> str:
    """The statement that was proved, with the concavity that it takes on the user's word."""
    functions = {f"{agent.name}'s utility": agent.utility for agent in economy.agents}
    functions |= {f"{firm.name}'s production function": firm.production for firm in economy.firms if firm.production}
    assumed = [
        name for name, own in functions.items() if isinstance(own, FormulaUtility) and own.concavity == "assumed"
    ]
    if not assumed:
        return "An exact equilibrium of the economy exists within the enclosure."
    return (
        "The proof is conditional: it rests on `assume_concave`, which was not checked. An exact equilibrium of the "
        f"economy exists within the enclosure if {' and '.join(assumed)} {'are' if assumed[1:] else 'is'} concave."
    )
