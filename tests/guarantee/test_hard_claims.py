"""What a claim or an economy may choose freely must neither enlarge a yardstick nor switch a condition off."""

import inspect

import pytest

from geicheck._verifier import judge
from tests.guarantee import hard_markets, hard_utilities
from tests.guarantee.oracle import examine

TOL = 1e-6
CLAIMS = [
    function
    for module in (hard_markets, hard_utilities)
    for name, function in inspect.getmembers(module, inspect.isfunction)
    if function.__module__ == module.__name__ and not name.startswith("_")
]
NOT_CERTIFIED = (
    hard_utilities.harmonic_mean_as_a_ratio_at_subsistence,
    hard_utilities.cone_inside_the_domain,
    hard_utilities.absolute_value_as_a_root,
    hard_utilities.upper_edge_of_the_domain_with_a_finite_slope,
)
KNOWN_LIMIT = pytest.mark.xfail(reason="the verifier finds no supergradient at such a cone or edge of the domain")


@pytest.mark.parametrize(
    "claimed", [pytest.param(each, marks=[KNOWN_LIMIT] * (each in NOT_CERTIFIED)) for each in CLAIMS]
)
def test_the_true_claim_is_accepted(claimed):
    economy, candidate = claimed(1)
    assert not examine(economy, candidate, TOL).violations
    judgement = judge(economy, candidate, TOL)
    assert judgement.accepted, judgement.message


@pytest.mark.parametrize("claimed", CLAIMS)
def test_the_false_claim_is_rejected(claimed):
    assert not judge(*claimed(1.1), TOL).accepted
