"""Whatever the verifier accepts meets the guarantee, and it accepts true equilibria however they are disguised."""

from collections import Counter

from tests.guarantee import search


def counted_outcomes(cases):
    outcomes = [(outcome, case, reason) for case in cases for outcome, reason in case.outcomes()]
    assert [each for each in outcomes if each[0] in (search.FALSE_ACCEPTANCE, search.FALSE_REJECTION)] == []
    return Counter(outcome for outcome, _, _ in outcomes)


def test_no_hidden_damage_is_accepted_and_no_true_equilibrium_is_rejected():
    counts = counted_outcomes(search.draw(search.DAMAGED, 80, random_seed=0))
    assert counts[search.REJECTED] >= 60
    assert counts[search.UNDECIDED] <= 1
