"""Properties of demand at any prices. Each returns whether it applied, and raises `Violation` if it fails."""

from geicheck._primitives import Utility
from geicheck.testing._arbitrage_free_prices import with_other_sigma
from geicheck.testing._equilibrium_properties import AMPLIFICATION, require_close, within_tolerance
from geicheck.testing._trial import Trial, Violation


def demand_walras_law(trial: Trial) -> bool:
    """Away from equilibrium too, every agent spends exactly its income at every node."""
    return within_tolerance(trial, trial.demanded, "budget")


def demand_optimality(trial: Trial) -> bool:
    """Away from equilibrium too, no agent can do better at the prices."""
    return within_tolerance(trial, trial.demanded, "optimality", "signs")


def demand_ignores_sigma(trial: Trial) -> bool:
    """Demand is the same for every σ that gives the same q."""
    other = with_other_sigma(trial.economy, trial.case.prices)
    if other is None or trial.demanded is None:
        return False
    first, second = trial.demanded, trial.demand(other)
    for agent, one, two in zip(trial.economy.agents, first.candidate.plans, second.candidate.plans, strict=True):
        # Under joint retention, or under a formula, an agent may be indifferent between plans.
        utility = agent.utility
        if isinstance(utility, Utility) and (utility.retention == "separate" or not utility.retention_weight):
            quantity = f"With another σ for the same p and q, the consumption of {agent.name}"
            require_close(quantity, two.consumption, one.consumption, AMPLIFICATION * trial.tol, "at first it")
    try:
        return within_tolerance(trial, second, "budget", "optimality", "signs")
    except Violation as violation:
        raise Violation(f"With another σ for the same p and q: {violation}") from violation
