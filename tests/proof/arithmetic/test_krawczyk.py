"""Krawczyk's test on functions of one variable, where it must refuse all but a regular zero."""

from fractions import Fraction

import pytest
from flint import arb, ctx

from geicheck._proof.arithmetic.balls import Dual, constant
from geicheck._proof.arithmetic.krawczyk import Krawczyk


@pytest.fixture(autouse=True)
def high_precision():
    with ctx.workprec(256):
        yield


def scalar(function):
    return lambda box: [function(Dual(box[0], {0: arb(1)}))]


@pytest.mark.parametrize(
    ("function", "centre", "radius"),
    [
        (lambda x: x * x + constant(Fraction(1, 10**60)), 1e-25, 1e-20),
        (lambda x: x * x, 0, 1e-20),
        (lambda x: x * x - constant(1), 1, 3),
        (lambda x: x.log(), 1, 2),
        (lambda x: x.log() * 0 + x + constant(1), -1, 0.1),
        (lambda x: x, 0, "inf"),
        (lambda x: x, "nan", 1),
    ],
    ids=["tiny residual, no zero", "double zero", "two zeros", "pole", "undefined", "unbounded", "NaN"],
)
def test_krawczyk_refuses(function, centre, radius):
    assert not Krawczyk(scalar(function), [arb(centre)]).has_one_zero([arb(radius)])


def test_uniqueness_stops_short_of_a_second_zero():
    krawczyk = Krawczyk(scalar(lambda x: x * x - constant(1)), [arb(1)])
    assert krawczyk.is_injective([arb(1, 0.5)])
    assert not krawczyk.is_injective([arb(1, 2)])
