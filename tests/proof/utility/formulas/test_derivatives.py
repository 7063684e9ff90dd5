"""Values, gradients and Hessians of formulas, against a plain evaluator and against secants."""

import numpy as np
import pytest
from flint import arb, ctx, fmpq

from geicheck import Economy
from geicheck._parsing import exact_economy
from geicheck._proof.arithmetic.balls import Dual
from geicheck._proof.utility import terms_of
from geicheck._proof.utility.formulas.graph import least
from tests.parsing.documented import documented_utilities, economy_with
from tests.parsing.trees import utility_of


class Plan:
    """A random plan, read as a candidate."""

    threshold = 0.0

    def __init__(self, economy):
        consumed, kept = np.random.default_rng(0).uniform(1, 2, (2, len(economy.nodes), len(economy.goods)))
        self.tables = {"consumption": consumed, "retention": kept}

    def amount(self, amount):
        return self.tables[amount.bundle.kind][amount.market]

    def looks_positive(self, amount):
        return True

    def looks_free(self, market):
        return False


def tangent_at(term, plan, moves):
    levels = {amount: plan.amount(amount) + move for amount, move in zip(term.amounts, moves, strict=True)}
    variables = {amount: Dual(level, {index: arb(1)}) for index, (amount, level) in enumerate(levels.items())}
    variables = {amount: value if amount in term.signed else value.log() for amount, value in variables.items()}
    return term.tangent(variables, term.guess(plan).pieces, {})


@pytest.mark.parametrize("name", documented_utilities())
def test_each_documented_utility_is_evaluated_and_differentiated_twice(name):
    economy = Economy.from_dict(economy_with(documented_utilities()[name]))
    plan, generator, value = Plan(economy), np.random.default_rng(1), 0
    with ctx.workprec(200):
        for term in terms_of(exact_economy(economy)):
            if term.bundle.owner > 0:
                continue
            size = len(term.amounts)
            moves = list(map(arb, generator.uniform(-1e-9, 1e-9, size)))
            box, start, end = (tangent_at(term, plan, at) for at in ([arb(0, 1e-9)] * size, [arb(0)] * size, moves))
            value += float(start.value.value)
            rise = sum(box.marginal(amount).value * move for amount, move in zip(term.amounts, moves, strict=True))
            assert rise.overlaps(end.value.value - start.value.value) and rise.rad() < 1e-13
            for amount in term.amounts:
                change = sum((slope * moves[at] for at, slope in box.marginal(amount).slopes.items()), arb(0))
                assert change.overlaps(end.marginal(amount).value - start.marginal(amount).value)
                assert change.rad() < 1e-12
    tables = (table[:, :, None] for table in plan.tables.values())
    assert value == pytest.approx(utility_of(economy.agents[0], *tables)[0], rel=1e-12)


@pytest.mark.parametrize(("cap", "expected"), [(fmpq(1), 1), (fmpq(3, 4), 1.25), (fmpq(1, 2), 1.5), (fmpq(1, 4), 4)])
def test_the_least_weighted_mean_fills_the_caps_from_below(cap, expected):
    assert least([arb(5), arb(1), arb(8), arb(2)], [cap] * 4).contains(expected)


@pytest.mark.parametrize(("exponent", "defined"), [(fmpq(2), True), (fmpq(-1), False), (fmpq(1, 3), False)])
@pytest.mark.parametrize("base", [arb(-2), arb(0), arb(1, 1)])
def test_only_a_natural_power_is_defined_unless_the_base_is_positive(base, exponent, defined):
    assert Dual(base).power(exponent).value.is_finite() == defined
