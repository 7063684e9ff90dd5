"""Properties of a solver's answer. Each returns whether it applied, and raises `Violation` if it fails."""

import numpy as np
from scipy.optimize import nnls

from geicheck._core.candidate import Candidate
from geicheck._core.economy import Economy
from geicheck._planted.variants import frictionless_contracts
from geicheck._primitives import Utility
from geicheck._referee import same_equilibrium, solve
from geicheck._support.arrays import Array
from geicheck.testing._payoffs import payoffs, states_after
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
    """Goods and contracts clear, limits are kept, and no quantity or price has the wrong sign."""
    return within_tolerance(trial, trial.answer, "goods", "contracts", "signs")


def walras_law(trial: Trial) -> bool:
    """Every agent spends exactly its income at every node: endowments, holdings, payoffs and profits."""
    return within_tolerance(trial, trial.answer, "budget")


def optimality(trial: Trial) -> bool:
    """No agent or firm can do better at the prices."""
    answer = trial.answer
    # Whatever else makes the verifier refuse an answer must not slip between the properties.
    if answer and not answer.judgement.accepted and max(answer.judgement.errors.values()) <= trial.tol:
        raise Violation(answer.judgement.message)
    return within_tolerance(trial, answer, "optimality")


def recovery(trial: Trial) -> bool:
    """The prices are consistent: p̃ = σ p, and σ_n q_n = Σ σ_m R_m over the children m of each node n, with σ > 0.

    R is what a contract delivers, at p, and for a long-lived one also its price. Contracts with an issuing cost or a
    limit are exempt. If the solver finds the planted allocation, and that fixes prices, they must be the planted ones
    too. So must its σ if markets are complete, since only then is σ unique.
    """
    answer, economy = trial.answer, trial.economy
    if answer is None:
        return False
    if answer.claim.mismatch > trial.tol:
        raise Violation(answer.claim.mismatch_message)
    within_tolerance(trial, answer, "pricing")
    found, planted = answer.candidate, trial.case.equilibrium
    frictionless, amplified_tol = frictionless_contracts(economy), AMPLIFICATION * trial.tol
    if not _has_marginal_agent(economy):
        return True
    if found.sigma is None and frictionless.all() and not _has_state_prices(economy, found, min(amplified_tol, 0.5)):
        raise Violation("No positive state prices give the contract prices.")
    if planted is not None and _same_allocation(found, planted, trial.tol) and _same_spot_prices(trial, found, planted):
        q, planted_q = (point.q_by_node[economy.tree.inner][:, frictionless] for point in (found, planted))
        require_close("q", q, planted_q, amplified_tol, "the planted one")
        condition_number = _condition_number_if_complete(trial, planted)
        if condition_number and found.sigma is not None and planted.sigma is not None:
            require_close("σ", found.sigma, planted.sigma, amplified_tol * condition_number, "the planted one")
    return True


def _has_marginal_agent(economy: Economy) -> bool:
    """Whether somebody has smooth utility and values income at every node. Its marginal rates then price contracts."""
    return any(isinstance(agent.utility, Utility) and agent.weights[1:].all() for agent in economy.agents)


def _has_state_prices(economy: Economy, point: Candidate, tol: float) -> bool:
    """Whether, after each node, positive prices of its children give q to within `tol` of the largest payoff."""
    table, q = payoffs(economy, point.p, point.q_by_node), point.q_by_node
    for node, states in states_after(economy).items() if economy.contracts else ():
        sizes = np.maximum(np.abs(table[states]).max(axis=0), np.abs(q[node]))
        scaled = np.vstack([table[states], q[node]]) / np.where(sizes > 0, sizes, 1)
        # State prices that are 0 may be raised a little, so the nearest non-negative ones decide.
        if not np.isfinite(scaled).all() or nnls(scaled[:-1].T, scaled[-1])[1] > tol:
            return False
    return True


def _same_spot_prices(trial: Trial, found: Candidate, planted: Candidate) -> bool:
    """In format 1 the allocation fixes them. Kinks and corners may leave them open."""
    return trial.economy._format == 1 or _close(found.p, planted.p, trial.tol)


def pareto_efficiency(trial: Trial) -> bool:
    """In complete markets all agents have the same marginal rates of substitution."""
    answer = trial.answer
    if answer is None or answer.judgement.satiated:
        return False
    condition_number = _condition_number_if_complete(trial, answer.candidate)
    # At a kink or a corner, an agent has a whole range of rates.
    rates_of = {
        agent.name: rates
        for agent, rates in zip(trial.economy.agents, answer.judgement.personal_state_prices, strict=True)
        if isinstance(agent.utility, Utility) and agent.weights[1:].all()
    }
    if not condition_number or len(rates_of) < 2:
        return False
    (first, reference), *others = rates_of.items()
    for name, rates in others:
        quantity = f"Markets are complete, yet the value that {name} puts on income by state"
        require_close(quantity, rates, reference, AMPLIFICATION * trial.tol * condition_number, f"that of {first}")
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
    outcome = "It moves to another equilibrium." if result.status == "equilibrium" else result.message
    raise Violation(f"Started at the answer, the method {other} does not confirm it. {outcome}")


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
        np.allclose(getattr(one, field), getattr(other, field), rtol=tol, atol=tol * np.abs(other.consumption).min())
        for one, other in zip(found.plans, planted.plans, strict=True)
        for field in ("consumption", "retention")
    )


def _condition_number_if_complete(trial: Trial, point: Candidate) -> float | None:
    """The worst condition number of the frictionless payoffs, if they span by more than the tolerance throughout."""
    economy, worst = trial.economy, None
    table = payoffs(economy, point.p, point.q_by_node)[:, frictionless_contracts(economy)]
    for states in states_after(economy).values():
        if len(states) > table.shape[1] or not np.isfinite(table).all():
            return None
        singular = np.linalg.svd(table[states], compute_uv=False)
        if singular[-1] <= AMPLIFICATION * trial.tol * singular[0]:
            return None
        worst = max(worst or 1.0, singular[0] / singular[-1])
    return worst
