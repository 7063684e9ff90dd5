"""A good that nobody has or wants at a node."""

from fractions import Fraction

from tests.proof.economies import agent, economy, enclosure_of, holds


def test_a_good_that_nobody_has_gets_a_price_that_deters_its_use():
    farmer = agent([[1, 0], [1, 2]], [[1, 0], [0.5, 0.5]])
    enclosure = enclosure_of(economy(farmer, goods=2, states=1, storage=[0, 1]))
    assert holds(enclosure["p"][1][1], "1/2")
    assert Fraction(enclosure["p"][0][1][0]) >= Fraction(1, 4)
