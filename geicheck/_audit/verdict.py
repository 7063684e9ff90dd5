"""The audit of anyone's candidate, from top to bottom.

1. If the candidate has no plans, solve the agents' problems at its prices (`optimal_plans`).
2. The verifier judges the prices with those plans. Only the verifier can accept a candidate.
3. Find the nearest equilibrium (`nearest`). If computed plans failed, the verifier judges its plans in their place.
4. Reject prices that leave a valued good free (`free_goods`), or that contradict one another.
5. Count the digits that are right (`rounding`), and say why a rejected candidate failed (`explanation`).
"""

from dataclasses import replace
from typing import Any

import numpy as np

from geicheck._audit.audit import Audit, PlanSource
from geicheck._audit.explanation import Explanation, explain
from geicheck._audit.free_goods import FreeGood, find_free_good
from geicheck._audit.given_portfolios import blame_portfolios
from geicheck._audit.nearest import find_nearest, with_nearest_plans
from geicheck._audit.optimal_plans import DEFAULT_TOL, complete, tie_tolerance, with_best_plans, with_portfolios
from geicheck._audit.rounding import compare_digits
from geicheck._core.candidate import Candidate, FirmPlan
from geicheck._core.economy import Economy
from geicheck._files.candidates import Claim, read_claim
from geicheck._files.economies import load
from geicheck._referee import EconomySource, Settings
from geicheck._verifier import (
    Arbitrage,
    Judgement,
    autarky_plans,
    find_arbitrage,
    judge,
    pseudo_equilibrium,
    welfare_gains,
)
from geicheck._walrasian import NoOptimum

ARBITRAGE = "These prices leave an arbitrage, so demand has no bound."
UNSOLVED = "The agents' problems could not be solved at these prices."
CERTIFIED = "They need exact demands, which could not be computed here. The verifier certified the plans without them."


def verify(economy: EconomySource, candidate: Any, tol: float = DEFAULT_TOL) -> Audit:
    """Judge whether `candidate` is an equilibrium of `economy`, and show where and by how much it is not.

    `candidate` is a result, a dict or a file. Plans that it gives are judged as they are. For prices alone
    (`p` and `q`, or `p_tilde`) the agents' problems are solved. `tol` bounds each of the verifier's errors.
    """
    tol = float(Settings(tol=tol).tol)
    economy = load(economy)
    claim = read_claim(economy, candidate)
    # Anyone's numbers may overflow. The verifier counts that as an error, and the rest is only advice.
    with np.errstate(all="ignore"):
        return _audit(economy, claim, tol)


def _audit(economy: Economy, claim: Claim, tol: float) -> Audit:
    point, source = _with_plans(economy, claim, tol)
    judgement = judge(economy, point, tol)
    nearest = find_nearest(economy, point, tol, from_plans=source is not PlanSource.ENDOWMENTS)
    if nearest is not None and source is not PlanSource.GIVEN and not judgement.accepted:
        with_nearest = with_nearest_plans(economy, claim.candidate, claim.portfolios, nearest, tol)
        if (second := judge(economy, with_nearest, tol)).accepted:
            point, source, judgement = with_nearest, PlanSource.NEAREST, second
            nearest = replace(nearest, distance=nearest.distance | {"consumption": None})
    if (free_good := find_free_good(economy, point.p)) and free_good.rules_out_equilibrium:
        judgement = _with_free_good(judgement, free_good)
        # The solvers may end next to such a point too, where errors vanish although it is no equilibrium.
        nearest = None if nearest is None or nearest.free_good_scales[free_good.node, free_good.good] else nearest
    if source is PlanSource.ENDOWMENTS and judgement.accepted:
        source = PlanSource.NO_TRADE
    judgement = _with_mismatch(judgement, claim, tol)
    arbitrage = None if judgement.accepted else find_arbitrage(economy, point.p, point.q_by_node, tie_tolerance(tol))
    # Where there are plans, an arbitrage through an agent's technology shows as their not being optimal.
    if (
        arbitrage
        and (arbitrage.agent is None or source is PlanSource.ENDOWMENTS)
        and judgement.errors["pricing"] <= tol
    ):
        judgement = _with_arbitrage(judgement, arbitrage)
    try:
        best = point if source is PlanSource.DEMANDS else with_best_plans(economy, point, tol)
        gains, obstacle = welfare_gains(economy, point.plans, best.plans), ""
    except NoOptimum as error:
        gains, obstacle = None, _obstacle(error, point, judgement, free_good, arbitrage)
    digits = {} if nearest is None else compare_digits(economy, claim.printed, nearest)
    explanation = Explanation()
    if nearest and not judgement.accepted:
        explanation = explain(economy, claim, judgement, nearest, digits, tol)
    if source is PlanSource.PORTFOLIOS and not obstacle and judgement.errors["budget"] > tol:
        judgement = blame_portfolios(economy, point, best, judgement)
    elif source is PlanSource.DEMANDS:
        judgement = _with_contracts_first(economy, judgement, tol)
    return Audit(
        economy=economy,
        tol=tol,
        _candidate=point,
        _plan_source=source,
        _judgement=judgement,
        _gains=gains,
        _obstacle=obstacle,
        _arbitrage=arbitrage,
        _rank_drop=None if judgement.accepted else pseudo_equilibrium(economy, point, tol),
        _nearest=nearest,
        _explanation=explanation,
        _digits=digits,
    )


def _with_plans(economy: Economy, claim: Claim, tol: float) -> tuple[Candidate, PlanSource]:
    """The claim's own plans, or else optimal ones, or else those of consuming the endowments."""
    if claim.candidate.plans:
        return claim.candidate, PlanSource.GIVEN
    source = PlanSource.DEMANDS if claim.portfolios is None else PlanSource.PORTFOLIOS
    try:
        point = complete(economy, claim.candidate, tol, claim.portfolios)
        return replace(point, firms=claim.candidate.firms or point.firms), source
    except NoOptimum:
        idle = tuple(FirmPlan(firm.name, np.zeros(claim.candidate.p.shape)) for firm in economy.firms)
        endowments = replace(claim.candidate, plans=autarky_plans(economy), firms=claim.candidate.firms or idle)
        return with_portfolios(economy, endowments, claim.portfolios), PlanSource.ENDOWMENTS


def _obstacle(
    error: NoOptimum, point: Candidate, judgement: Judgement, free_good: FreeGood | None, arbitrage: Arbitrage | None
) -> str:
    """Why there are no demands. The prices are blamed only if they were rejected."""
    if judgement.accepted:
        return CERTIFIED
    if free_good:
        return free_good.sentence
    return str(error) if (point.p <= 0).any() else ARBITRAGE if arbitrage else UNSOLVED


def _with_contracts_first(economy: Economy, judgement: Judgement, tol: float) -> Judgement:
    """Demands keep their budgets, so an excess of a contract shows in the goods too. With one good, only that does."""
    errors = judgement.errors
    failing = {name for name, error in errors.items() if error > tol}
    if failing != {"goods", "contracts"} or (len(economy.goods) > 1 and errors["goods"] > errors["contracts"]):
        return judgement
    message = f"The contracts error is {errors['contracts']:.1e}, above {tol:g}: {judgement.worst['contracts']}."
    return replace(judgement, message=message)


def _with_free_good(judgement: Judgement, free_good: FreeGood) -> Judgement:
    """An agent without a best plan fails optimality outright, whatever plans were judged."""
    return replace(
        judgement,
        accepted=False,
        errors=judgement.errors | {"optimality": max(1.0, judgement.errors["optimality"])},
        worst=judgement.worst | {"optimality": free_good.words},
        message=free_good.sentence,
    )


def _with_arbitrage(judgement: Judgement, arbitrage: Arbitrage) -> Judgement:
    """Count an arbitrage as a pricing error, where the verifier's own pricing error misses it.

    That error is the distance of q from the prices that are free of arbitrage. It is zero if q is on the boundary of
    that set, or if the trade needs storage or production.
    """
    return replace(
        judgement,
        errors=judgement.errors | {"pricing": max(arbitrage.margin, judgement.errors["pricing"])},
        worst=judgement.worst | {"pricing": "a trade that costs nothing pays something"},
    )


def _with_mismatch(judgement: Judgement, claim: Claim, tol: float) -> Judgement:
    """A supplied p̃ that contradicts the supplied p and σ is a pricing error."""
    if claim.mismatch <= judgement.errors["pricing"]:
        return judgement
    holds = claim.mismatch <= tol
    is_worst = not holds and claim.mismatch >= max(judgement.errors.values())
    return replace(
        judgement,
        accepted=judgement.accepted and holds,
        errors=judgement.errors | {"pricing": claim.mismatch},
        worst=judgement.worst | {"pricing": claim.mismatch_message.rstrip(".")},
        message=claim.mismatch_message if is_worst else judgement.message,
        sigma_fits=judgement.sigma_fits and holds,
    )
