"""Formulas give what the closed forms give, and every utility function in the manual can be solved."""

import numpy as np
import pytest

import geicheck
from geicheck._parsing.formulas.shares import with_formulas
from tests.parsing.documented import documented_utilities, economy_with

WITH_ONE_EQUILIBRIUM = [
    "bde",
    "schmedders-endowments",
    "retention",
    "retention-revised",
    "kubler-two-assets",
    "xu-arrow",
]


def as_formulas(name):
    return geicheck.Economy.from_dict(with_formulas(geicheck.load(name)))


def assert_same_prices(result, closed_form):
    assert result.status == "equilibrium", result.message
    np.testing.assert_allclose(result.p, closed_form.p, rtol=0, atol=1e-9)
    np.testing.assert_allclose(result.q, closed_form.q, rtol=0, atol=1e-9)


@pytest.mark.parametrize("name", WITH_ONE_EQUILIBRIUM)
def test_a_bundled_economy_has_the_same_prices_as_formulas(name):
    checked, closed_form = geicheck.check(as_formulas(name)), geicheck.solve(name)
    assert checked.verdict == "agree"
    for result in checked.results.values():
        assert_same_prices(result, closed_form)


def test_kehoe_has_the_same_three_equilibria_as_formulas():
    found = [geicheck.equilibria(economy, starts=10) for economy in (as_formulas("kehoe"), "kehoe")]
    assert len(found[0]) == 3
    for result, closed_form in zip(*found, strict=True):
        assert_same_prices(result, closed_form)


def test_bad_prices_are_no_equilibrium_as_formulas_either():
    assert geicheck.check(as_formulas("schmedders-bad-prices"), max_restarts=1).verdict == "pseudo-equilibrium"


@pytest.mark.parametrize("name", documented_utilities())
def test_each_utility_in_the_manual_is_solved_by_both_methods(name):
    checked = geicheck.check(geicheck.Economy.from_dict(economy_with(documented_utilities()[name])))
    assert checked.verdict == "agree", checked.message
