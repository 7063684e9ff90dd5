"""The list of properties, and the checking of one example against them."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from geicheck._core.economy import Economy
from geicheck.testing import _demand_properties, _equilibrium_properties, _invariance_properties
from geicheck.testing._features import features_in_use, features_of
from geicheck.testing._solver_under_test import Subject
from geicheck.testing._trial import Case, Trial, Violation

_INVARIANCES = (
    _invariance_properties.units,
    _invariance_properties.order,
    _invariance_properties.splitting,
    _invariance_properties.redundant_contract,
)
_DEMAND = (
    _demand_properties.demand_walras_law,
    _demand_properties.demand_optimality,
    _demand_properties.demand_ignores_sigma,
)
# An example is blamed on the first property that it fails, so causes come before their effects.
_CHECKS: dict[str, Callable[[Trial], bool]] = {
    check.__name__.replace("_", "-"): check
    for check in (
        _equilibrium_properties.well_formed,
        _equilibrium_properties.solves_planted,
        _equilibrium_properties.recovery,
        _equilibrium_properties.walras_law,
        _equilibrium_properties.market_clearing,
        _equilibrium_properties.optimality,
        _equilibrium_properties.pareto_efficiency,
        _equilibrium_properties.agreement,
        *_INVARIANCES,
        *_DEMAND,
    )
}

PROPERTIES = tuple(_CHECKS)
"""The names of the properties."""

LONGEST_MESSAGE = 1500
"""A solver's own words are quoted in a failure, and may be of any length."""


@dataclass(frozen=True, eq=False)
class Failure:
    property: str
    message: str
    case: Case
    variant: Economy | None


@dataclass(frozen=True, eq=False)
class Outcome:
    """What one example showed."""

    held: tuple[str, ...]
    """The properties that applied and held."""
    failure: Failure | None
    planted: bool
    gave_up: bool
    features: set[str]
    in_use: set[str]


def reason_to_skip(subject: Subject, name: str) -> str | None:
    """Why a property cannot be checked for this subject at all, if it cannot."""
    if _CHECKS[name] in _DEMAND and subject.demand is None:
        return "needs a demand function"
    if name == "agreement" and subject.method is None:
        return "compares geicheck's own two methods"
    if name == "redundant-contract" and "redundant" in subject.scope.without:
        return "redundant contracts are left out"
    return None


def available(subject: Subject) -> list[str]:
    return [name for name in PROPERTIES if reason_to_skip(subject, name) is None]


def for_example(subject: Subject, index: int) -> list[str]:
    """Each invariance costs a solve, so the examples take turns at them."""
    turn = _INVARIANCES[index % len(_INVARIANCES)]
    return [name for name in available(subject) if _CHECKS[name] is turn or _CHECKS[name] not in _INVARIANCES]


def examine(subject: Subject, case: Case, names: Sequence[str]) -> Outcome:
    """Check the properties in turn, up to the first that fails."""
    trial = Trial(subject, case)
    held, failure = [], None
    for name in names:
        try:
            if _CHECKS[name](trial):
                held.append(name)
        except Violation as violation:
            failure = Failure(name, str(violation).strip()[:LONGEST_MESSAGE], case, violation.variant)
            break
    answered = "well-formed" in held
    equilibrium = case.equilibrium
    if equilibrium is None and answered and trial.answer and trial.answer.judgement.accepted:
        equilibrium = trial.answer.candidate
    features = features_of(case.economy, case.equilibrium) | ({"shorthand"} - subject.scope.without)
    in_use = set() if equilibrium is None else features_in_use(case.economy, equilibrium)
    gave_up = answered and trial.answer is None
    return Outcome(tuple(held), failure, case.equilibrium is not None, gave_up, features, in_use)
