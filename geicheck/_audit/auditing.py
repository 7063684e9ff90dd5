"""Audits anyone's candidate. Whatever is computed here, only the verifier can accept it."""

from dataclasses import replace
from decimal import ROUND_CEILING, Context
from typing import Any

import numpy as np

from geicheck._audit import sections
from geicheck._audit.audit import Audit, Explanation, Origin
from geicheck._audit.completion import DEFAULT_TOL, best_plans, clear_markets, complete, tie_width, with_portfolios
from geicheck._audit.free_goods import FreeGood, find_free_good
from geicheck._audit.mistakes import GivenPlans
from geicheck._audit.nearest import Nearest, find_nearest
from geicheck._audit.rounding import Digits, compare_digits
from geicheck._core.candidate import Candidate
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

UNBOUNDED = "These prices leave an arbitrage, so demand has no bound."
UNSOLVED = "The agents' problems could not be solved at these prices."
CERTIFIED = "They need exact demands, which could not be computed here. The verifier certified the plans without them."
# A larger tolerance than this would accept wrong answers too, so it is never advised.
LARGEST_ADVISED_TOL = 1e-2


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
    point, origin = _with_plans(economy, claim, tol)
    judgement = judge(economy, point, tol)
    nearest = find_nearest(economy, point, tol, from_plans=origin is not Origin.ENDOWMENTS)
    if nearest is not None and origin is not Origin.GIVEN and not judgement.accepted:
        borrowed = _with_nearest_plans(economy, claim, nearest, tol)
        if (second := judge(economy, borrowed, tol)).accepted:
            point, origin, judgement = borrowed, Origin.NEAREST, second
            nearest = replace(nearest, distance=nearest.distance | {"consumption": None})
    free_good = find_free_good(economy, point.p)
    if free_good and free_good.rules_out_equilibrium:
        judgement = _with_free_good(judgement, free_good)
        # The solvers may end next to such a point too, where errors vanish although it is no equilibrium.
        nearest = None if nearest is None or nearest.free[free_good.node, free_good.good] else nearest
    if origin is Origin.ENDOWMENTS and judgement.accepted:
        origin = Origin.NO_TRADE
    judgement = _with_mismatch(judgement, claim, tol)
    arbitrage = None if judgement.accepted else find_arbitrage(economy, point.p, point.q, tie_width(tol))
    # Where there are plans, an arbitrage through an agent's technology shows as their not being optimal.
    if arbitrage and (arbitrage.agent is None or origin is Origin.ENDOWMENTS) and judgement.errors["pricing"] <= tol:
        judgement = _with_arbitrage(judgement, arbitrage)
    try:
        best = point.plans if origin is Origin.DEMANDS else best_plans(economy, point, tol)
        gains, obstacle = welfare_gains(economy, point.plans, best), ""
    except NoOptimum as error:
        gains, obstacle = None, _obstacle(error, point, judgement, free_good, arbitrage)
    digits = {} if nearest is None else compare_digits(economy, claim.printed, nearest)
    explanation = Explanation()
    if nearest is not None and not judgement.accepted:
        explanation = _explain(economy, claim, judgement, nearest, digits, tol)
    return Audit(
        economy=economy,
        tol=tol,
        _candidate=point,
        _origin=origin,
        _judgement=judgement,
        _gains=gains,
        _obstacle=obstacle,
        _arbitrage=arbitrage,
        _rank_drop=None if judgement.accepted else pseudo_equilibrium(economy, point, tol),
        _nearest=nearest,
        _explanation=explanation,
        _digits=digits,
    )


def _with_plans(economy: Economy, claim: Claim, tol: float) -> tuple[Candidate, Origin]:
    if claim.candidate.plans:
        return claim.candidate, Origin.GIVEN
    origin = Origin.DEMANDS if claim.portfolios is None else Origin.PORTFOLIOS
    try:
        return complete(economy, claim.candidate, tol, claim.portfolios), origin
    except NoOptimum:
        endowments = replace(claim.candidate, plans=autarky_plans(economy))
        return with_portfolios(endowments, claim.portfolios), Origin.ENDOWMENTS


def _obstacle(
    error: NoOptimum, point: Candidate, judgement: Judgement, free_good: FreeGood | None, arbitrage: Arbitrage | None
) -> str:
    """Why there are no demands. The prices are blamed only if they were rejected."""
    if judgement.accepted:
        return CERTIFIED
    if free_good:
        return free_good.sentence
    return str(error) if (point.p <= 0).any() else UNBOUNDED if arbitrage else UNSOLVED


def _explain(
    economy: Economy, claim: Claim, judgement: Judgement, nearest: Nearest, digits: dict[str, Digits], tol: float
) -> Explanation:
    """Whether a rejected claim has wrong prices, wrong plans, or only too few digits."""
    with_exact_plans = replace(claim.candidate, plans=nearest.equilibrium.plans)
    prices_pass = claim.mismatch <= tol and judge(economy, with_exact_plans, tol).accepted
    prices_match = all(each.matches for each in digits.values())
    has_plans = bool(claim.candidate.plans)
    point, given = claim.candidate if has_plans else _with_nearest_plans(economy, claim, nearest, tol), "prices"
    # Plans that are optimal at rounded prices are not at fault, even if they do not clear the markets.
    are_demands = all(judgement.errors[name] <= tol for name in ("signs", "budget", "optimality"))
    if (has_plans or claim.portfolios is not None) and (prices_pass or (prices_match and not are_demands)):
        plans = GivenPlans(economy, point, nearest.equilibrium, tol, portfolios_only=not has_plans)
        if not plans.are_only_rounded():
            return Explanation(cause=f"{sections.right_prices(prices_match)}, but {plans.mistake()}")
        given = "prices and plans" if has_plans else "prices and portfolios"
    elif not prices_match:
        return Explanation(rounding=sections.wrong_prices(digits))
    passing_tolerance = _passing_tolerance(economy, point, claim, tol)
    return Explanation(rounding=sections.too_few_digits(given, prices_match, passing_tolerance))


def _with_nearest_plans(economy: Economy, claim: Claim, nearest: Nearest, tol: float) -> Candidate:
    """The claimed prices with a nearby equilibrium's plans.

    Near a rank drop or a tie, exact demands swing with the last digit of the prices. Plans that are optimal
    to within the tolerance are then far from unique, and these are the ones that clear.
    """
    equilibrium = nearest.equilibrium
    if claim.portfolios is not None:
        # Where a contract ties with storage, the storage must suit the portfolios that were given.
        equilibrium = clear_markets(economy, with_portfolios(equilibrium, claim.portfolios), tol, trade=False)
    return replace(claim.candidate, plans=equilibrium.plans)


def _passing_tolerance(economy: Economy, point: Candidate, claim: Claim, tol: float) -> float | None:
    """The point's largest error, rounded up to one digit, if the verifier accepts it at that tolerance."""
    error = max(*judge(economy, point, tol).errors.values(), claim.mismatch)
    passing = float(Context(prec=1, rounding=ROUND_CEILING).create_decimal(error))
    return passing if tol < passing <= LARGEST_ADVISED_TOL and judge(economy, point, passing).accepted else None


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
    """An arbitrage that the distance of q from the no-arbitrage cone does not show.

    Either q is on the cone's edge, or the trade needs storage or production.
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
