"""Whatever the verifier accepts meets the guarantee, and it accepts true equilibria however they are disguised."""

from collections import Counter

import pytest

from tests.guarantee import search

MOST_UNDECIDED = 0.1
"""The part of the accepted claims on which the oracle's optimisers may fail to decide."""


def counted_outcomes(trials):
    outcomes = [each for trial in trials for each in trial.outcomes()]
    assert [each for each in outcomes if each[0] in (search.FALSE_ACCEPTANCE, search.FALSE_REJECTION)] == []
    return Counter(outcome for outcome, _, _ in outcomes)


def test_what_is_accepted_near_the_tolerance_meets_the_guarantee():
    counts = counted_outcomes(search.seeded_trials(search.PERTURBED, 8, seed=0))
    assert counts[search.REJECTED] >= 10
    assert counts[search.HARMLESS] >= 5
    assert counts[search.UNDECIDED] <= MOST_UNDECIDED * counts[search.HARMLESS]


def test_no_hidden_damage_is_accepted_and_no_true_equilibrium_is_rejected():
    counts = counted_outcomes(search.seeded_trials(search.DAMAGED, 20, seed=0))
    assert counts[search.REJECTED] >= 80
    assert counts[search.UNDECIDED] <= 1


@pytest.mark.parametrize(
    "trial",
    [
        # Just enough of a free good, at a kink whose other weight must be exactly zero.
        search.Trial("tree-mixed", 20261223000154, 1e-6, transformations=(("satiating_free_good", -7),)),
        # A risk-neutral agent who consumes nothing in two states.
        search.Trial("linear", 20261223000105, 1e-11),
    ],
)
def test_true_equilibria_at_kinks_and_corners_are_accepted(trial):
    assert list(trial.outcomes()) == []
