"""The whole proof, from an approximate equilibrium to intervals that hold an exact one.

An agent with multipliers μ on its budgets is at its optimum if utility is concave, every budget binds, and

    ∂u/∂c ≤ μ_n p_n                  for each good,  with equality if c > 0,
    Σ_n μ_n p_n · flow_n ≤ μ_0 cost  for each asset, with equality if it is in use.

In an equilibrium contracts clear too, and excess supply is at least 0, with equality where p > 0.

1. Guess from the candidate which variables are zero: the active set.
2. The equalities that remain are a square system F(x) = 0. Solve it by Newton's method, to many digits.
3. Prove by Krawczyk's test that a small box X around that point holds exactly one zero of F.
4. Prove that the inequalities hold at every point of X, and so at that zero. It is then an equilibrium.
5. Round X outwards to decimals, and find a wider box in which F has no second zero.

Nothing rigorous rests on the guess or on Newton's method. If either is wrong, step 3 or 4 raises `Refusal`.
"""

import math
from collections.abc import Sequence

from flint import ctx

from geicheck._core.candidate import Candidate
from geicheck._parsing import ParsedEconomy
from geicheck._proof.arithmetic.balls import Dual
from geicheck._proof.arithmetic.krawczyk import Box, Krawczyk, newton
from geicheck._proof.guess import guesses
from geicheck._proof.inequalities import check_inequalities
from geicheck._proof.refusal import Refusal
from geicheck._proof.result.diagnosis import why_not_isolated
from geicheck._proof.result.rounding import round_outwards
from geicheck._proof.result.uniqueness import describe_choices, radius_of_uniqueness
from geicheck._proof.result.verdict import Certificate
from geicheck._proof.system import Point, System, contract_prices

# Enough, with some to spare, for a condition number of 1e16 and an unknown of 1e16: the logarithm of what is
# retained when shares fall short of 1 by a rounding error.
_GUARD_BITS = 192


def certify(economy: ParsedEconomy, candidate: Candidate, digits: int) -> Certificate:
    """Prove that there is an equilibrium, starting from a candidate with plans, or raise `Refusal`."""
    refusals = []
    with ctx.workprec(math.ceil(digits * math.log2(10)) + _GUARD_BITS):
        for system, start in guesses(economy, candidate):  # step 1
            try:
                return certify_system(system, start, candidate.q.tolist(), digits)
            except Refusal as refusal:
                refusals.append(refusal)
    raise refusals[0]


def certify_system(system: System, start: Box, wanted_prices: Sequence[float], digits: int) -> Certificate:
    """Steps 2 to 5, for one active set. `wanted_prices` only chooses among the prices of untraded contracts."""

    def equations(box: Box) -> list[Dual]:
        return Point(system, box).equations()

    centre = newton(equations, start)  # step 2
    if centre is None or (box := (krawczyk := Krawczyk(equations, centre)).enclose()) is None:  # step 3
        raise Refusal(why_not_isolated(system, equations(start)))
    point = Point(system, box)
    q = contract_prices(point, wanted_prices)
    check_inequalities(point, q)  # step 4
    enclosure = round_outwards(point, q, digits)  # step 5
    return Certificate(enclosure, radius_of_uniqueness(system, krawczyk, box), len(box), describe_choices(point))
