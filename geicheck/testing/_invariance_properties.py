"""Properties that rewrite the economy. Each returns whether it applied, and raises `Violation` if it fails.

An economy may have several equilibria, so the two answers need not be the same. The answer for the rewritten
economy, taken back, must be an equilibrium of the original.
"""

from collections.abc import Callable
from functools import partial

from geicheck._core.economy import Economy
from geicheck._planted import is_markov_chain, variants
from geicheck._verifier import judge
from geicheck.testing._equilibrium_properties import AMPLIFICATION
from geicheck.testing._trial import Trial, Violation

UNIT_FACTOR = 0.001
"""Grams to kilograms: enough to expose an absolute tolerance."""


def units(trial: Trial) -> bool:
    """Measuring goods in other units changes nothing."""
    return _check_variant(trial, partial(variants.rescaled, factor=UNIT_FACTOR))


def order(trial: Trial) -> bool:
    """Reordering agents, states, contracts and goods changes nothing."""
    return _check_variant(trial, variants.reordered)


def splitting(trial: Trial) -> bool:
    """Splitting a type into copies changes nothing."""
    return _check_variant(trial, variants.split)


def redundant_contract(trial: Trial) -> bool:
    """Adding a contract that the others replicate changes nothing."""
    if "redundant" in trial.subject.scope.without:
        return False
    return _check_variant(trial, variants.with_redundant_contract)


def _check_variant(trial: Trial, rewrite: Callable[[Economy], variants.Variant | None]) -> bool:
    scope = trial.subject.scope
    variant = None if is_markov_chain(trial.economy) else rewrite(trial.economy)
    if variant is None or len(variant.economy.agents) > max(scope.max_agents, len(trial.economy.agents)):
        return False
    if "counts" in scope.without and (trial.economy.counts == 1).all() and (variant.economy.counts != 1).any():
        return False
    try:
        answer = trial.solve(variant.economy)
        if answer is None:
            if trial.case.equilibrium is not None:
                raise Violation(f"The solver gave up, though there is an equilibrium. {trial.reason_for_giving_up}")
            return False
        if not answer.judgement.accepted:
            raise Violation(f"The answer is no equilibrium. {answer.judgement.message}")
        restored = judge(trial.economy, variant.restore(answer.candidate), AMPLIFICATION * trial.tol)
        if not restored.accepted:
            raise Violation(f"The answer is no equilibrium of the original economy. {restored.message}")
    except Violation as violation:
        raise Violation(f"With {variant.description}: {violation}", variant.economy) from violation
    return True
