"""Says in words how a search ended: what went wrong, the likely cause, and what to try."""

from collections.abc import Sequence

from geicheck._core.candidate import Candidate
from geicheck._core.economy import Economy
from geicheck._core.search import Search
from geicheck._primitives import Utility
from geicheck._support.arrays import Array
from geicheck._support.messages import counted, listed
from geicheck._verifier import Judgement, RankDrop, boundary_case, find_arbitrage, payoff_rank

NEAR_RANK_DROP = 1e4
"""The condition number of the payoffs from which a failure is put down to a rank drop."""
DEAREST_STATE, WIDEST_STATE_RATIO = 1e7, 1e12
"""Beyond these, today's budget is a small difference of huge terms, or some states vanish in the sum for q."""
ROUNDING_LEVEL = 1e-12
"""Errors this small are those of double precision, and no solver can be counted on to lower them."""
AS_PRINTED = (
    "The likely cause is the method: as the paper prints it, it makes one run and seldom gets beyond 1e-2. "
    "Try the method walrasian."
)


def success(judgement: Judgement, tol: float) -> str:
    return f"The verifier accepts this equilibrium: its largest error is {largest_error(judgement):.1e} ≤ {tol:g}."


def pseudo_equilibrium(drop: RankDrop, search: Search) -> str:
    return (
        f"No equilibrium was found in {_attempts(search)}, only a pseudo-equilibrium. At its spot prices the "
        f"contracts' payoffs drop from rank {drop.generic_rank} to rank {drop.rank}, and markets clear only with "
        "transfers between states that the contracts cannot deliver there. Nearby prices can show a tiny excess "
        "supply, but need ever larger portfolios and are not equilibria either. A small change to the endowments "
        "or the contracts usually restores an equilibrium; or try more restarts."
    )


def fault_of_economy(economy: Economy, judgements: Sequence[Judgement]) -> str:
    """The fault that most of these rejected points suggest, if any does. The first point is the best."""
    if judgements[0].satiated:
        return _satiation(economy, judgements[0].satiated)
    causes = [each.cause for each in judgements if each.cause]
    # One attempt among many may stray anywhere.
    return max(causes, key=causes.count) if judgements[0].cause or 2 * len(causes) >= len(judgements) else ""


def failure(
    economy: Economy, method: str, best: Candidate, judgement: Judgement, search: Search, fault: str = ""
) -> str:
    """The likely cause comes first, and then the symptoms. `fault` is from `fault_of_economy`."""
    if reason := boundary_case(economy):
        return (
            f"No equilibrium exists: {reason}. This is Arrow's boundary case. "
            "Give that agent a little of a good that others want, or let another agent want its good."
        )
    stop = _limit_reached(search)
    cause = AS_PRINTED if method == "walrasian-bobyqa" else fault or _cause(economy, best, judgement, search)
    sentences = (
        f"No equilibrium was found in {_attempts(search)}.",
        cause,
        "" if fault else search.remark,
        stop,
        f"At the best point: {judgement.message}",
        "" if cause or stop else "Try another seed, more restarts, the other method, or a start nearby.",
    )
    return " ".join(sentence for sentence in sentences if sentence)


def largest_error(judgement: Judgement) -> float:
    return max(judgement.errors.values())


def _attempts(search: Search) -> str:
    return counted(search.restarts + 1, "attempt")


def _limit_reached(search: Search) -> str:
    if len(search.history) >= search.limits.iterations:
        return f"The limit of {search.limits.iterations} iterations was reached: try a larger --max-iterations."
    if search.exhausted:
        return f"The time limit of {search.limits.seconds:g} s was reached: try a larger --max-seconds."
    return ""


def _cause(economy: Economy, best: Candidate, judgement: Judgement, search: Search) -> str:
    if largest_error(judgement) < ROUNDING_LEVEL:
        return f"The likely cause is that tol = {search.tol:g} is finer than double precision: try a larger one."
    if search.exhausted:
        # A point that was cut off on its way says little about the economy.
        return ""
    if best.sigma is not None and len(best.sigma) and _extreme(best.sigma):
        return (
            f"The likely cause is state prices as extreme as {best.sigma.min():.0e} to {best.sigma.max():.0e}, at "
            "which doubles cannot balance budgets. Try less risk aversion, endowments that vary less, or a larger tol."
        )
    payoffs = payoff_rank(economy, best.p, best.q_by_node)
    if payoffs.rank < payoffs.generic_rank or payoffs.condition > NEAR_RANK_DROP:
        return (
            "The likely cause is a rank drop: at these spot prices the contracts' payoffs all but line up, and an "
            "equilibrium may not exist. Try a small change to the endowments, or contracts that differ more."
        )
    if (arbitrage := find_arbitrage(economy, best.p, best.q_by_node)) is not None:
        return (
            f"The likely cause is an arbitrage, which leaves demand unbounded. {arbitrage.message} "
            "Check the storage, activities and deliveries involved, or try more restarts."
        )
    return ""


def _satiation(economy: Economy, names: tuple[str, ...]) -> str:
    have_shares = all(isinstance(agent.utility, Utility) for agent in economy.agents if agent.name in names)
    if have_shares:
        remedy = f"a higher `bliss` for {listed(names)}, smaller endowments, or `risk_aversion` in its place"
    else:
        remedy = f"smaller endowments, or parameters at which more is still better for {listed(names)}"
    return f"The likely cause is satiation. Try {remedy}."


def _extreme(sigma: Array) -> bool:
    return bool(sigma.max() > min(DEAREST_STATE, WIDEST_STATE_RATIO * sigma.min()))
