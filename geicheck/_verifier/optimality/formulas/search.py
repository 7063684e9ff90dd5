"""The search for the certificate with the least errors.

Usually the plan is interior and off every kink, μ is read off it, and that is all. Otherwise multipliers and weights
are fitted, with ever more of the plan taken to be on a bound or a kink, and small amounts are replaced by the best.
"""

from dataclasses import replace

import numpy as np

from geicheck._primitives import Agent
from geicheck._support.arrays import Array, Mask
from geicheck._verifier.accounts.ledger import NOISE, Ledger
from geicheck._verifier.formulas.at_zero import useful_alone
from geicheck._verifier.formulas.derivatives import Function
from geicheck._verifier.numerics.signed_logs import SignedLog, finite_or_zero
from geicheck._verifier.optimality.certificate import SMALL_AMOUNT, Findings
from geicheck._verifier.optimality.choices import Choices
from geicheck._verifier.optimality.formulas.first_order import Problem, Trial
from geicheck._verifier.optimality.formulas.fitting import fit
from geicheck._verifier.optimality.formulas.small_amounts import with_optimal_small_amounts

# What is within these of a bound or a kink is tried as on it, and so is what is within half the tolerance.
# The second gives a near miss an error of its own size. If even that leaves a large error, the search ends.
EXACT, LOOSE = 5e-14, 5e-5
# At a corner the slopes depend on a direction that is not known at first. So later fits let the trades settle μ, and
# the direction is then found anew. A wrong direction biases a fit by the square of its weight.
CORNER_WEIGHTS = (1.0, 1e-4, 1e-7)


def agent_problem(ledger: Ledger, agent: Agent, choices: Choices) -> Problem:
    return Problem(Function.utility(ledger.economy, agent), choices.bundles, choices.means, ledger.absent, choices)


def best_trial(problem: Problem, tol: float) -> Trial:
    best = with_optimal_small_amounts(Trial.at(problem, problem.plan), 0.0)
    if best.error <= NOISE or best.evaluation.outside_domain.any():
        return best
    enough = NOISE
    if problem.choices and not (best.evaluation.kinks or (problem.free & problem.movable).any()):
        enough = max(2 * float(problem.choices.settled_errors(best.certificate, problem.at_corner)), NOISE)
    for change in (EXACT, LOOSE, np.clip(tol / 2, EXACT, SMALL_AMOUNT / 2)):
        if best.error > max(enough, 2 * change):
            trials = _fitted(best, change, enough)
            best = min(trials, key=lambda each: each.error)
            if change == LOOSE > tol and min(each.first_order_error for each in trials) > SMALL_AMOUNT:
                break
    return best


def _fitted(best: Trial, change: float, enough: float) -> list[Trial]:
    """`best`, and trials in which whatever is within `change` of a bound or a kink may be on it."""
    problem, latest, trials = best.problem, best, [best]
    start = _with_more_of_free_goods(problem, change)
    for weight in CORNER_WEIGHTS:
        fitted = fit(problem, _off_bounds(problem, start, latest.point, change), change, weight)
        if fitted is None and start is problem.plan and not _has_cheap_storage(best, change):
            break
        trial = Trial.at(problem, start) if fitted is None else _trial(problem, start, *fitted)
        trials.append(latest := with_optimal_small_amounts(trial, change))
        if fitted is None or latest.error <= max(enough, 2 * change) or not _has_tiny_amounts(problem, change):
            break
    return trials


def _trial(problem: Problem, point: SignedLog, weights: list[Array], fitted: Array) -> Trial:
    """Wherever the plan shows μ at these weights, that is more accurate than the fit."""
    trial = Trial.at(problem, point, weights)
    return replace(trial, log_multipliers=np.where(problem.at_corner, fitted, trial.log_multipliers))


def _has_tiny_amounts(problem: Problem, change: float) -> bool:
    return bool((problem.movable & (problem.bundles.sizes < change)).any())


def _has_cheap_storage(trial: Trial, change: float) -> bool:
    """Whether a net price is lost in rounding, so that the optimal small amounts depend on the slack."""
    problem, bundles = trial.problem, trial.problem.bundles
    small = problem.movable & (bundles.sizes < SMALL_AMOUNT)
    return bool((small & (np.abs(trial.net_prices) < change * bundles.prices)).any())


def _with_more_of_free_goods(problem: Problem, change: float) -> SignedLog:
    """One who has just enough of a free good may show a slope in it that is rounding. A little more settles that."""
    if not (free := problem.free & problem.movable).any():
        return problem.plan
    amounts, scale = problem.bundles.amounts, problem.bundles.scale
    more = change * np.where(amounts > 0, np.minimum(amounts, scale), scale)
    return SignedLog.of(amounts + more).where(free, problem.plan)


def _off_bounds(problem: Problem, start: SignedLog, direction: SignedLog, change: float) -> SignedLog:
    """Amounts within `change` of their bounds are raised, in the proportions of `direction`, until one is that far."""
    bundles = problem.bundles
    if not (tiny := problem.movable & ~problem.free & (bundles.sizes < change)).any():
        return start
    lower = SignedLog.of(np.where(tiny, bundles.lower, 0.0))
    logs = np.where(
        tiny & (direction.log != problem.plan.log), (direction - lower).log - np.log(bundles.scale), -np.inf
    )
    logs = np.where(logs > -np.inf, logs - finite_or_zero(logs.max(axis=2, keepdims=True)), 0.0)
    return (lower + SignedLog.of(change * bundles.scale, logs)).where(tiny, start)


def findings(trial: Trial, agent: Agent) -> Findings:
    problem, bundles, unbounded = trial.problem, trial.problem.bundles, trial.wants_free
    # Where nothing is bought μ may be vast, and a slope in a free good would vanish beside it.
    nothing_bought = (~problem.has_choice | problem.at_corner)[:, None, None]
    if (free := problem.free & problem.function.depends_on & nothing_bought).any():
        amounts = np.where(free, np.maximum(trial.point.value(), NOISE * bundles.scale), bundles.amounts)
        unbounded = unbounded | useful_alone(problem.function, amounts, free)
    return Findings(
        trial.certificate,
        at_corner=problem.at_corner,
        satiated=_satiated(trial, agent),
        outside_domain=trial.evaluation.outside_domain,
        unbounded_demand=unbounded.max(axis=1).astype(float),
    )


def _satiated(trial: Trial, agent: Agent) -> Mask:
    """Nodes at which utility no longer rises with any good. A state that a kink makes irrelevant is not one."""
    problem, evaluation, signs = trial.problem, trial.evaluation, trial.slopes.sign
    wanted = np.stack(agent.may_increase_in, axis=1) & (problem.bundles.sizes > 0)
    past_peak = wanted & ((signs < 0) if evaluation.kinks else (signs <= 0))
    satiated = past_peak.any(axis=(1, 2)) & ~(signs > 0).any(axis=(1, 2))
    return (satiated | evaluation.beyond_bliss()) & ~evaluation.outside_domain
