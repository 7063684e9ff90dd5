"""Values against a plain evaluator, and supergradients against their definition."""

import numpy as np
import pytest

from geicheck._core.economy import Economy
from geicheck._verifier.formulas.derivatives import Function
from geicheck._verifier.numerics.signed_logs import SignedLog
from tests.parsing.documented import documented_utilities, economy_with
from tests.parsing.trees import utility_of
from tests.verifier.builders import economy, formula

UTILITIES = documented_utilities()


@pytest.fixture(autouse=True)
def _logs_of_zero():
    with np.errstate(all="ignore"):
        yield


def evaluate(world, amounts):
    return Function.utility(world, world.agents[0]).at(SignedLog.of(amounts))


@pytest.mark.parametrize("name", UTILITIES)
def test_values_and_gradients_of_the_documented_utilities(name):
    world = Economy.from_dict(economy_with(UTILITIES[name]))
    amounts = np.random.default_rng(0).uniform(1, 2, (3, 2, len(world.goods)))
    steps = 1e-6 * np.eye(amounts.size).reshape(*amounts.shape, -1)

    def plain(plans):
        return utility_of(world.agents[0], plans[:, 0], plans[:, 1])

    found = evaluate(world, amounts)
    assert found.value.value() == pytest.approx(plain(amounts[..., None]), rel=1e-13)
    differences = (plain(amounts[..., None] + steps) - plain(amounts[..., None] - steps)) / 2e-6
    assert found.gradient()[0].value().ravel() == pytest.approx(differences, abs=1e-7)


@pytest.mark.parametrize(
    "text",
    [
        "log(min(g0, g1)) - max(2 - g0, 1, 2 - g1)",
        "today(g0) + worst(min(g0, g1) - 0.1 * E(g0))",
        "today(g0) + cvar(log(g0) + log(g1), 0.5)",
        "today(g0) + E(g1) - sqrt(3 * var(g0 + g1))",
    ],
)
def test_any_proposed_weights_give_a_supergradient_at_a_kink(text):
    world, draw = economy([{"endowment": [1, 1], **formula(text)}], goods=2, states=3), np.random.default_rng(1)
    plan = np.ones((4, 2, 2))
    found, others = evaluate(world, plan), draw.uniform(0.5, 1.5, (4, 2, 2, 200))
    gains = utility_of(world.agents[0], others[:, 0], others[:, 1]) - found.value.value()
    for _ in range(10):
        shapes = [weights.shape for weights in found.weights]
        weights = [
            each.kink.admissible(10 * draw.random(shape) ** 4, np.ones(shape, bool))
            for each, shape in zip(found.kinks, shapes, strict=True)
        ]
        assert (gains <= np.tensordot(found.gradient(weights)[0].value(), others - 1, 3) + 1e-12).all()


def test_recursive_utility_with_equal_elasticities_has_the_slopes_of_expected_utility():
    utility = {"shares": [1], "risk_aversion": 3, "intertemporal_elasticity": 1 / 3 + 1e-9}
    tree = {"parents": ["today", "today", "s1", "s1", "s2"], "probabilities": [0.4, 0.6, 0.3, 0.7, 1]}
    world = economy([{"endowment": [1], "utility": utility, "discount": 0.9}], states=5, **tree)
    amounts = np.random.default_rng(2).uniform(1, 2, (6, 2, 1))
    slopes, expected = (
        evaluate(world, amounts).gradient()[0].value()[:, 0, 0],
        world.agents[0].weights * amounts[:, 0, 0] ** -3,
    )
    assert world.agents[0].utility.recursive
    assert slopes / slopes[0] == pytest.approx(expected / expected[0], rel=1e-6)
