"""Automatic derivatives against differences of a plain evaluation of the tree."""

import numpy as np
import pytest

from geicheck._walrasian.economy_data import EconomyData
from geicheck._walrasian.formulas.batch import Formulas
from tests.walrasian.builders import economy_of, someone

STEP = 1e-5
FUNCTIONS = {
    "(g0^-2 + 3 * g1^-2)^(-1/2)": lambda x, y: (x**-2 + 3 * y**-2) ** -0.5,
    "g0 * g1 / (g0 + g1) - exp(-2 * g0)": lambda x, y: x * y / (x + y) - np.exp(-2 * x),
    "log(g0 - 0.5) + 9 * g1 - (g1 - 2)^2": lambda x, y: np.log(x - 0.5) + 9 * y - (y - 2) ** 2,
}


def conditions(text, bundle):
    economy = economy_of(someone("a", [[5, 5], [5, 5]], text))
    formulas = Formulas(EconomyData.of(economy).tree, [economy.agents[0].utility], np.ones((1, 2)), np.ones((1, 2)))
    with np.errstate(all="ignore"):
        return formulas.conditions(np.tile(bundle, (1, 2, 1)), np.ones((1, 2, 2)), np.ones(1), 0.1)


@pytest.mark.parametrize("text", FUNCTIONS)
def test_the_value_gradient_and_hessian_are_those_of_the_text(text):
    function, bundle, steps = FUNCTIONS[text], np.array([1.3, 0.7]), STEP * np.eye(2)
    found = conditions(text, bundle)
    assert found.value[0, 0] == pytest.approx(function(*bundle), rel=1e-14)
    slopes = [(function(*bundle + step) - function(*bundle - step)) / (2 * STEP) for step in steps]
    np.testing.assert_allclose(found.gradient[0, 0], slopes, rtol=1e-8)
    bends = [conditions(text, bundle - step).gradient - conditions(text, bundle + step).gradient for step in steps]
    np.testing.assert_allclose(found.minus_jacobian[0, 0], np.array(bends)[:, 0, 0] / (2 * STEP), atol=1e-8)


def test_there_is_no_gradient_outside_the_domain_though_floating_point_gives_one():
    assert np.isnan(conditions("log(g0 - 2) + log(g1)", np.array([1.0, 1.0])).gradient).all()
