"""The search for false verdicts: disguise a planted equilibrium, damage it, hide the damage, and ask the verifier.

A trial is drawn through one function, `choose(options)`. The long search lets Hypothesis choose. The tests choose by a
seeded generator, because what Hypothesis draws depends on the constants in whatever modules are imported.
"""

import pickle
import random
from copy import deepcopy
from dataclasses import dataclass, replace

import numpy as np

import geicheck
from geicheck._audit.audit import PlanSource
from geicheck._parsing.formulas.shares import with_formulas
from geicheck._planted import ALL_FAMILIES, plant
from geicheck._verifier import judge
from tests.guarantee.claims import Claim
from tests.guarantee.damage import DAMAGES
from tests.guarantee.oracle import examine
from tests.guarantee.repairs import REPAIRS
from tests.guarantee.trades import TRADES
from tests.guarantee.transformations import TRANSFORMATIONS, pick, scaled_copy

POWERS = TRANSFORMATIONS | TRADES
STEPS = {step.__name__: step for step in (*POWERS, *DAMAGES, *REPAIRS)}
MOST_TRANSFORMATIONS, MOST_REPAIRS = 3, 3
CASES_PER_TRIAL = 5
"""Each equilibrium is damaged this many times, which shares the cost of making and judging it."""
SEEDS = 10**6
"""Each search has this many seeds of its own. No two trials share one, though Hypothesis may repeat its choices."""
VERIFY_ONE_IN = 20
"""How often the public `verify`, which is slower, is asked as well as `judge`: with plans, and with prices alone."""

DAMAGED = dict.fromkeys((1e-09, 1e-06), (1.01, 0.99, 1.1, 0.9, 0.5, 5.0))
"""Factors by tolerance: damage of 1% or more, at the tolerances of `solve` and of `verify`."""
PERTURBED = {
    tol: tuple(1 + sign * size * tol for size in (0.3, 0.9, 1.5, 3, 10, 30) for sign in (1, -1))
    for tol in (1e-5, 1e-4, 1e-3, 1e-2)
}
"""Damage on both sides of the tolerance, at tolerances that the oracle's optimisers can resolve."""

FALSE_ACCEPTANCE, FALSE_REJECTION = "false acceptance", "false rejection"
REJECTED, HARMLESS, UNDECIDED = "damage rejected", "damage accepted, and the oracle agrees", "oracle undecided"
UNSOLVED = "true prices alone not accepted, because demands could not be computed"
REFUSED = "damaged economy refused on loading"


@dataclass(frozen=True)
class Damage:
    name: str
    factor: float
    repairs: tuple = ()


@dataclass(frozen=True)
class Trial:
    """One equilibrium and the damages done to it, each of which is a case. Its `repr` can be pasted into a test."""

    family: str
    seed: int
    tol: float
    as_formulas: bool = False
    transformations: tuple = ()
    """Pairs of a name and a power of ten."""
    damages: tuple = ()
    asks_verify: bool = False

    def true_claim(self):
        economy, candidate = plant(self.family, self.seed)
        claim = Claim.of(geicheck.Economy.from_dict(with_formulas(economy)) if self.as_formulas else economy, candidate)
        for name, power in self.transformations:
            STEPS[name](claim, power, self._generator(name))
        return claim

    def spoilt(self, claim, damage):
        claim, rng = deepcopy(claim), self._generator(damage.name)
        one = pick(claim, rng)
        STEPS[damage.name](claim, one, damage.factor, rng)
        for name in damage.repairs:
            STEPS[name](claim, one, self._generator(name))
        return claim

    def cases(self):
        """A trial for each damage. `verify` is slow on a false claim, so it is asked only of the first."""
        return [
            replace(self, damages=(damage,), asks_verify=self.asks_verify and damage is self.damages[0])
            for damage in self.damages
        ]

    def outcomes(self):
        """Yields an outcome, its case and a reason: for any false rejection, and then for each damage."""
        claim = self.true_claim()
        economy, data = claim.economy(), pickle.dumps(claim.data())
        for is_accepted, judged, message in self._verdicts(economy, claim.candidate(economy)):
            if not is_accepted:
                yield FALSE_REJECTION if judged else UNSOLVED, replace(self, damages=()), message
                break
        for case in self.cases():
            spoilt = self.spoilt(claim, *case.damages)
            try:
                changed = economy if pickle.dumps(spoilt.data()) == data else spoilt.economy()
            except geicheck.InputError as error:
                yield REFUSED, case, str(error)
            else:
                outcome, reason = case._outcome(changed, spoilt.candidate(changed))
                yield outcome, case, reason

    def shrunk(self, outcome):
        """This trial of at most one damage, without the steps that `outcome` does not need."""
        for simpler in self._simpler():
            if outcome in [each for each, _, _ in simpler.outcomes()]:
                return simpler.shrunk(outcome)
        return self

    def _simpler(self):
        for flag in ("asks_verify", "as_formulas"):
            yield from [replace(self, **{flag: False})] * getattr(self, flag)
        for dropped in self.transformations:
            yield replace(self, transformations=tuple(each for each in self.transformations if each != dropped))
        for damage in self.damages:
            for dropped in damage.repairs:
                repairs = tuple(each for each in damage.repairs if each != dropped)
                yield replace(self, damages=(replace(damage, repairs=repairs),))

    def _outcome(self, economy, candidate):
        verdicts = list(self._verdicts(economy, candidate))
        accepted = {id(judged): judged for is_accepted, judged, _ in verdicts if is_accepted}
        opinions = [examine(economy, judged, self.tol) for judged in accepted.values()]
        if violations := [each for opinion in opinions for each in opinion.violations]:
            return FALSE_ACCEPTANCE, "; ".join(violations)
        if undecided := [name for opinion in opinions for name in opinion.undecided]:
            return UNDECIDED, ", ".join(undecided)
        is_accepted, _, message = verdicts[0]
        return HARMLESS if is_accepted else REJECTED, message

    def _verdicts(self, economy, candidate):
        """Whether a claim is accepted, the prices and plans that were judged if any were found, and what was said."""
        judgement = judge(economy, candidate, self.tol)
        yield judgement.accepted, candidate, judgement.message
        if self.asks_verify:
            audit = geicheck.verify(economy, candidate, self.tol)
            yield audit.verdict == "equilibrium", candidate, f"verify: {audit._judgement.message}"
            audit = geicheck.verify(economy, replace(candidate, plans=(), firms=()), self.tol)
            judged = None if audit._plan_source is PlanSource.ENDOWMENTS else audit._candidate
            yield audit.verdict == "equilibrium", judged, f"prices alone: {audit._judgement.message}"

    def _generator(self, name):
        # Each step has its own, so that dropping one step from a case disturbs the others little.
        return np.random.default_rng([self.seed, *name.encode()])


def draw_trial(choose, factors, families, seed):
    def some_of(steps, most):
        return dict.fromkeys(choose(steps) for _ in range(choose(range(most + 1))))

    def damage():
        repairs = some_of(REPAIRS, MOST_REPAIRS)
        names = tuple(step.__name__ for step in REPAIRS if step in repairs)
        return Damage(choose(DAMAGES).__name__, choose(factors[tol]), names)

    tol = choose(tuple(factors))
    # Half of the trials start with a copy of a type, since a fault hides best in an agent of little weight.
    steps = some_of([scaled_copy], 1) | some_of(tuple(POWERS), MOST_TRANSFORMATIONS)
    return Trial(
        family=choose(families),
        seed=seed,
        tol=tol,
        as_formulas=choose((False, False, False, True)),
        transformations=tuple((step.__name__, choose(range(POWERS[step][0], POWERS[step][1] + 1))) for step in steps),
        damages=tuple(damage() for _ in range(CASES_PER_TRIAL)),
    )


def _with_verify(trials):
    """`verify` gets a wrong price. An economy that was damaged may have no equilibrium, for which it searches long."""
    for number in range(VERIFY_ONE_IN - 1, len(trials), VERIFY_ONE_IN):
        first, *others = trials[number].damages
        price = Damage(("spot_price", "contract_price")[number // VERIFY_ONE_IN % 2], first.factor)
        trials[number] = replace(trials[number], damages=(price, *others), asks_verify=True)
    return trials


def seeded_trials(factors, count, seed, families=ALL_FAMILIES):
    """The same on every run."""
    choose = random.Random(seed).choice
    return _with_verify([draw_trial(choose, factors, families, SEEDS * seed + number) for number in range(count)])


def hypothesis_trials(factors, count, seed, families=ALL_FAMILIES):
    import hypothesis
    from hypothesis import strategies

    drawn = []

    @hypothesis.seed(seed)
    @hypothesis.settings(
        max_examples=count,
        phases=[hypothesis.Phase.generate],
        database=None,
        deadline=None,
        suppress_health_check=list(hypothesis.HealthCheck),
    )
    @hypothesis.given(strategies.data())
    def collect(data):
        def choose(options):
            return options[data.draw(strategies.integers(0, len(options) - 1))]

        drawn.append(draw_trial(choose, factors, families, SEEDS * seed + len(drawn)))

    collect()
    return _with_verify(drawn)
