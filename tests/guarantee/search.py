"""The search for false verdicts: transform a planted equilibrium, damage it, hide the damage, and ask the verifier."""

from dataclasses import dataclass

import numpy as np
from hypothesis import HealthCheck, Phase, given, seed, settings
from hypothesis import strategies as st

import geicheck
from geicheck._planted import FAMILIES, plant
from geicheck._verifier import judge
from tests.guarantee.claims import Claim
from tests.guarantee.damage import DAMAGES, REPAIRS
from tests.guarantee.oracle import examine
from tests.guarantee.transformations import TRANSFORMATIONS, pick, scaled_copy

STEPS = {step.__name__: step for step in (*TRANSFORMATIONS, *DAMAGES, *REPAIRS)}
FACTORS = (1.01, 0.99, 1.1, 0.9, 0.5, 5.0)
MOST_TRANSFORMATIONS, MOST_REPAIRS = 3, 3
VERIFY_ONE_IN = 10
"""How often the public `verify`, which is slower, is asked as well as `judge`."""

FALSE_ACCEPTANCE, FALSE_REJECTION = "false acceptance", "false rejection"
REJECTED, HARMLESS, UNDECIDED = "damage rejected", "damage accepted, and the oracle agrees", "oracle undecided"


@dataclass(frozen=True)
class Case:
    """All that is needed to make a case again. Its `repr` can be pasted into a test."""

    family: str
    seed: int
    tol: float
    transformations: tuple
    """Pairs of a name and a power of ten."""
    damage: str
    factor: float
    repairs: tuple

    def true_claim(self):
        claim = Claim.of(*plant(self.family, self.seed))
        for name, power in self.transformations:
            STEPS[name](claim, power, self._generator(name))
        return claim

    def spoil(self, claim):
        rng = self._generator(self.damage)
        one = pick(claim, rng)
        STEPS[self.damage](claim, one, self.factor, rng)
        for name in self.repairs:
            STEPS[name](claim, one, self._generator(name))
        return claim

    def accepts(self, economy, candidate):
        """The verdict of `judge`, then that of `verify` if it is asked, and what `judge` says."""
        judgement = judge(economy, candidate, self.tol)
        verdicts = [judgement.accepted]
        if self.seed % VERIFY_ONE_IN == 1:
            verdicts.append(geicheck.verify(economy, candidate, self.tol).verdict == "equilibrium")
        return verdicts, judgement.message

    def outcomes(self):
        """Pairs of an outcome and its reason: one for the damaged claim, after any for the true claim."""
        claim = self.true_claim()
        verdicts, message = self.accepts(claim.economy(), claim.candidate())
        found = [] if all(verdicts) else [(FALSE_REJECTION, f"{verdicts}: {message}")]
        self.spoil(claim)
        economy, candidate = claim.economy(), claim.candidate()
        verdicts, message = self.accepts(economy, candidate)
        if not any(verdicts):
            return [*found, (REJECTED, message)]
        opinion = examine(economy, candidate, self.tol)
        if opinion.violations:
            return [*found, (FALSE_ACCEPTANCE, "; ".join(opinion.violations))]
        return [*found, (UNDECIDED if opinion.undecided else HARMLESS, ", ".join(opinion.undecided))]

    def _generator(self, name):
        # Each step has its own, so that dropping one step from a case disturbs the others little.
        return np.random.default_rng([self.seed, *name.encode()])


def _names(steps):
    return st.sampled_from([step.__name__ for step in steps])


def _powers(step):
    lowest, highest = TRANSFORMATIONS[step]
    return st.sampled_from(range(lowest, highest + 1))


def cases(tolerances_and_factors):
    transformation = st.one_of(
        st.tuples(st.just(step.__name__), _powers(step)) for step in TRANSFORMATIONS if step is not scaled_copy
    )
    others = st.lists(transformation, max_size=MOST_TRANSFORMATIONS, unique_by=lambda step: step[0])
    # Half of the cases start with a copy of a type, since a fault hides best in an agent of little weight.
    copies = st.lists(st.tuples(st.just("scaled_copy"), _powers(scaled_copy)), max_size=1)
    transformations = st.builds(lambda first, rest: (*first, *rest), copies, others)
    repairs = st.sets(_names(REPAIRS), max_size=MOST_REPAIRS).map(
        lambda names: tuple(name for name in STEPS if name in names)
    )
    return tolerances_and_factors.flatmap(
        lambda pair: st.builds(
            Case,
            family=st.sampled_from(FAMILIES),
            seed=st.integers(0, 10**6),
            tol=st.just(pair[0]),
            transformations=transformations,
            damage=_names(DAMAGES),
            factor=st.just(pair[1]),
            repairs=repairs,
        )
    )


DAMAGED = cases(st.tuples(st.sampled_from([1e-9, 1e-6]), st.sampled_from(FACTORS)))
"""Damage of 1% or more, at the tolerances of `solve` and of `verify`."""

PERTURBED = cases(
    st.builds(
        lambda tol, multiple: (tol, 1 + multiple * tol),
        st.sampled_from([1e-5, 1e-4, 1e-3, 1e-2]),
        st.sampled_from([sign * size for size in (0.3, 0.9, 1.5, 3, 10, 30) for sign in (1, -1)]),
    )
)
"""Damage on both sides of the tolerance, at tolerances that CVXPY can resolve."""


def draw(strategy, count, random_seed):
    """`count` cases, chosen by Hypothesis."""
    drawn = []

    @seed(random_seed)
    @settings(
        max_examples=count,
        phases=[Phase.generate],
        database=None,
        deadline=None,
        suppress_health_check=list(HealthCheck),
    )
    @given(strategy)
    def collect(case):
        drawn.append(case)

    collect()
    return drawn
