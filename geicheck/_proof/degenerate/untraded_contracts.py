"""A contract whose issuing cost stops all trade. Any price between the highest bid and the lowest ask supports that."""

from fractions import Fraction

from flint import arb

from geicheck._proof.arithmetic.balls import ball

# The price keeps this share of its range away from either end, so that nobody's gain from trading is zero: far
# more than the width of a box, and far less than a solver's tolerance.
_MARGIN = Fraction(1, 2**44)


def price_without_trade(bid: arb, ask: arb, wanted: float) -> arb:
    """The exact price in the range that is nearest to the one `wanted`. The inequalities test it afterwards."""
    margin = (ask - bid) * ball(_MARGIN)
    return min(max(arb(wanted), (bid + margin).mid()), (ask - margin).mid())
