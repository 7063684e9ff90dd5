"""Draws each example in a Hypothesis run of its own.

An example then depends on the seed and its index alone, and not on which process draws it.
"""

import warnings
from collections.abc import Callable

import hypothesis
from hypothesis import HealthCheck, Phase, Verbosity, strategies
from hypothesis.errors import Unsatisfiable

from geicheck._support.errors import InputError
from geicheck.testing._properties import Outcome, examine, for_example
from geicheck.testing._scope import Scope
from geicheck.testing._solver_under_test import Subject
from geicheck.testing._strategies import cases
from geicheck.testing._trial import Case

# Other threads of a cluster's worker use the global random state, and Hypothesis would blame `cases` for it.
warnings.filterwarnings("ignore", message=r"Do not use the `random` module.* from case=cases\(Scope")


def try_example(subject: Subject, seed: int, index: int) -> Outcome:
    return examine(subject, draw_example(subject.scope, seed, index), for_example(subject, index))


def draw_example(scope: Scope, seed: int, index: int) -> Case:
    drawn: list[Case] = []
    try:
        run_hypothesis(scope, seed, index, drawn.append)
    except Unsatisfiable:
        raise InputError("No economy could be drawn within these features and sizes.") from None
    return drawn[-1]


def run_hypothesis(scope: Scope, seed: int, index: int, test: Callable[[Case], None]) -> None:
    """Call `test` on the simplest case there is, then on the example, then on simpler ones if it raises."""

    @hypothesis.seed(f"{seed} {index}")
    @hypothesis.settings(
        max_examples=2,
        phases=(Phase.generate, Phase.shrink),
        backend="hypothesis",
        database=None,
        deadline=None,
        derandomize=False,
        print_blob=False,
        report_multiple_bugs=False,
        suppress_health_check=list(HealthCheck),
        verbosity=Verbosity.quiet,
    )
    # Hypothesis makes its second case differ from the simplest in the first choice. The unused boolean takes that
    # role, so that the economy is drawn freely.
    @hypothesis.given(strategies.booleans(), cases(scope))
    def run(_: bool, case: Case) -> None:
        test(case)

    run()
