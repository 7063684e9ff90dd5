"""Properties of a solver's answer. Each returns whether it applied, and raises `Violation` if it fails."""

import numpy as np

from geicheck._core.candidate import Candidate
from geicheck._referee import same_equilibrium, solve
from geicheck._support.arrays import Array
from geicheck._verifier import payoff_matrix, state_prices
from geicheck.testing._trial import Answer, Trial, Violation

AMPLIFICATION = 1000
"""How much larger than the verifier's errors a gap in a quantity that they determine may be. High risk
aversion and low elasticity each multiply an error by up to ten."""


def well_formed(trial: Trial) -> bool:
    """The solver returns a readable candidate, or says that it found none, without crashing or hanging."""
    _ = trial.answer
    return True


def solves_planted(trial: Trial) -> bool:
    """The solver does not give up where an equilibrium is known to exist."""
    if trial.case.equilibrium is not None and trial.answer is None:
        raise Violation(f"The solver gave up on an economy that has an equilibrium. {trial.reason_for_giving_up}")
    return trial.case.equilibrium is not None


def market_clearing(trial: Trial) -> bool:
    """Goods and contracts clear, and no quantity or price is negative."""
    return within_tolerance(trial, trial.answer, "goods", "contracts", "signs")


def walras_law(trial: Trial) -> bool:
    """Every agent spends exactly its income at every node."""
    return within_tolerance(trial, trial.answer, "budget")


def optimality(trial: Trial) -> bool:
    """No agent can do better at the prices."""
    answer = trial.answer
    # Whatever else makes the verifier refuse an answer must not slip between the properties.
    if answer and not answer.judgement.accepted and max(answer.judgement.errors.values()) <= trial.tol:
        raise Violation(answer.judgement.message)
    return within_tolerance(trial, answer, "optimality")


def recovery(trial: Trial) -> bool:
    """The prices are consistent: p̃_ξ = σ_ξ p_ξ, and q = M(p)ᵀσ with σ > 0.

    If the solver finds the planted allocation, its prices of cost-free contracts must be the planted ones too.
    So must its σ if markets are complete, since only then is σ unique.
    """
    answer = trial.answer
    if answer is None:
        return False
    if answer.claim.mismatch > trial.tol:
        raise Violation(answer.claim.mismatch_message)
    within_tolerance(trial, answer, "pricing")
    found, planted = answer.candidate, trial.case.equilibrium
    cost_free = ~trial.economy.issuing_costs.any(axis=1)
    amplified_tol = AMPLIFICATION * trial.tol
    if (
        found.sigma is None
        and cost_free.all()
        and state_prices(trial.economy, found.p, found.q, min(amplified_tol, 0.5)) is None
    ):
        raise Violation("No positive state prices give the contract prices.")
    if planted is not None and _same_allocation(found, planted, trial.tol):
        require_close("q", found.q[cost_free], planted.q[cost_free], amplified_tol, "the planted one")
        condition_number = _condition_number_if_complete(trial, planted)
        if condition_number and found.sigma is not None and planted.sigma is not None:
            require_close("σ", found.sigma, planted.sigma, amplified_tol * condition_number, "the planted one")
    return True


def pareto_efficiency(trial: Trial) -> bool:
    """In complete markets all agents have the same marginal rates of substitution."""
    answer = trial.answer
    if answer is None or answer.judgement.satiated or len(trial.economy.agents) < 2:
        return False
    condition_number = _condition_number_if_complete(trial, answer.candidate)
    if not condition_number:
        return False
    (first, *others), agents = answer.judgement.personal_state_prices, trial.economy.agents
    for agent, rates in zip(agents[1:], others, strict=True):
        quantity = f"Markets are complete, yet the value that {agent.name} puts on income by state"
        require_close(quantity, rates, first, AMPLIFICATION * trial.tol * condition_number, f"that of {agents[0].name}")
    return True


def agreement(trial: Trial) -> bool:
    """The other method finds the same equilibrium, or else confirms it when started there."""
    answer = trial.answer
    if answer is None:
        return False
    other = "walrasian" if trial.subject.method == "mcp" else "mcp"
    for start in (None, answer.candidate):
        result = solve(trial.economy, other, start, max_seconds=trial.subject.timeout)
        if result.status == "equilibrium" and same_equilibrium(trial.economy, answer.candidate, result._candidate):
            return True
    raise Violation(f"Started at the answer, the method {other} does not confirm it. {result.message}")


def within_tolerance(trial: Trial, answer: Answer | None, *conditions: str) -> bool:
    """Whether there is an answer. If so, none of these errors of the verifier may exceed the tolerance."""
    if answer is None:
        return False
    errors = answer.judgement.errors
    worst = max(conditions, key=errors.__getitem__)
    if errors[worst] > trial.tol:
        raise Violation(f"The {worst} error is {errors[worst]:.1e}: {answer.judgement.worst[worst]}.")
    return True


def require_close(quantity: str, found: Array, expected: Array, tol: float, reference: str) -> None:
    if not _close(found, expected, tol):
        listed = [", ".join(f"{value:.6g}" for value in values.ravel()) for values in (found, expected)]
        raise Violation(f"{quantity} is ({listed[0]}), but {reference} is ({listed[1]}).")


def _close(found: Array, expected: Array, tol: float) -> bool:
    return bool((np.abs(found - expected) <= tol * np.abs(expected).max(initial=0)).all())


def _same_allocation(found: Candidate, planted: Candidate, tol: float) -> bool:
    return all(
        np.allclose(getattr(one, field), getattr(other, field), rtol=tol, atol=tol * other.consumption.min())
        for one, other in zip(found.plans, planted.plans, strict=True)
        for field in ("consumption", "retention")
    )


def _condition_number_if_complete(trial: Trial, point: Candidate) -> float | None:
    """The condition number of the cost-free payoffs, if they span every state by more than the tolerance."""
    payoffs = payoff_matrix(trial.economy, point.p)[:, ~trial.economy.issuing_costs.any(axis=1)]
    if not 0 < len(payoffs) <= payoffs.shape[1] or not np.isfinite(payoffs).all():
        return None
    singular = np.linalg.svd(payoffs, compute_uv=False)
    return singular[0] / singular[-1] if singular[-1] > AMPLIFICATION * trial.tol * singular[0] else None
