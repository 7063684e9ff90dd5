"""Balls become decimals and doubles by rounding outwards."""

import math
from decimal import Decimal
from fractions import Fraction

import pytest
from flint import arb, ctx

from geicheck._proof import Interval
from geicheck._proof.arithmetic.balls import ball
from geicheck._proof.result.rounding import interval


@pytest.mark.parametrize("number", ["1/3", "-1/3", "1/10", "-1/10", "0", "7", "1e-30", "-2e-320", "1e-400", "1e25"])
def test_rounding_is_outwards(number):
    exact = Fraction(number)
    with ctx.workprec(300):
        enclosed = interval(ball(exact), 20)
    for low, high in (enclosed.as_strings(), enclosed.as_doubles(), map(repr, enclosed.as_doubles())):
        assert Fraction(low) <= exact <= Fraction(high)
    assert enclosed.high - enclosed.low < Decimal("1e-20")
    low, high = enclosed.as_doubles()
    assert high - low <= 4 * math.ulp(float(exact))


def test_a_number_too_small_for_any_fraction_is_still_enclosed():
    with ctx.workprec(300):
        enclosed = interval(arb(-1e16).exp(), 20)
    assert enclosed.low == 0 < enclosed.high


def test_a_digit_is_given_only_if_the_whole_interval_rounds_to_it():
    enclosed = Interval(Decimal("0.12449"), Decimal("0.12451"))
    assert enclosed.rounded(4) == Decimal("0.1245")
    assert enclosed.rounded(3) is None
