"""A contract in which every position is at a bound: an issuing cost stops all trade, or a limit binds for everyone.

Any price between the highest bid and the lowest ask supports that. Newton's method looks for the one nearest to the
candidate's. It is then a constant, and the inequalities test it.
"""

from fractions import Fraction

from flint import arb

from geicheck._proof.arithmetic.balls import Dual, ball

# The price keeps this share of its range away from either end, so that nobody's gain from trading is zero: far
# more than the width of a box, and far less than a solver's tolerance.
_MARGIN = Fraction(1, 2**44)


def price_without_trade(bid: Dual | None, ask: Dual | None, wanted: float) -> Dual:
    """The price in the range that is nearest to the one `wanted`. The range may lack either end."""
    ends = [end.value for end in (bid, ask) if end is not None]
    width = ends[1] - ends[0] if len(ends) == 2 else sum(map(abs, ends), arb(0))
    margin = Dual((width * ball(_MARGIN)).mid())
    price = Dual(arb(wanted))
    if bid is not None and price.value < (bid + margin).value.mid():
        price = bid + margin
    if ask is not None and price.value.mid() > (ask - margin).value.mid():
        price = ask - margin
    return price
