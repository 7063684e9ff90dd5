"""The whole proof, from an approximate equilibrium to intervals that hold an exact one.

An agent with multipliers μ on its budgets is at its optimum if utility is concave, every budget binds, and

    ∂u/∂c ≤ μ_n p_n             for each good,  with equality if c > 0,
    Σ_n μ_n p_n · flow_n ≤ 0    for each asset at its lower bound, ≥ 0 at its upper one, and = 0 between them.

At a kink, ∂u/∂c is a supergradient. A firm is at its optimum under the same conditions, within one node. In an
equilibrium contracts clear too, and excess supply is at least 0, with equality where p > 0.

1. Guess from the candidate which variables are at a bound, and which pieces of each kink count: the active set.
2. The equalities that remain are a square system F(x) = 0. Solve it by Newton's method, to many digits.
3. Prove by Krawczyk's test that a small box X around that point holds exactly one zero of F.
4. Prove that the inequalities hold at every point of X, and so at that zero. It is then an equilibrium.
5. Round X outwards to decimals, and find a wider box in which F has no second zero.

Nothing rigorous rests on the guess or on Newton's method. If either is wrong, step 3 or 4 raises `Refusal`.
"""

import math

from flint import ctx

from geicheck._core.candidate import Candidate
from geicheck._parsing import ParsedEconomy
from geicheck._proof.arithmetic.krawczyk import Box, Equations, Krawczyk, newton
from geicheck._proof.guess import THRESHOLDS, guess
from geicheck._proof.inequalities import check_inequalities
from geicheck._proof.refusal import Refusal
from geicheck._proof.result.diagnosis import why_not_isolated
from geicheck._proof.result.rounding import round_outwards
from geicheck._proof.result.uniqueness import describe_choices, radius_of_uniqueness
from geicheck._proof.result.verdict import Certificate
from geicheck._proof.system import Point, System

# Enough, with some to spare, for a condition number of 1e16 and an unknown of 1e16: the logarithm of what is
# retained when shares fall short of 1 by a rounding error.
_GUARD_BITS = 192


def certify(economy: ParsedEconomy, candidate: Candidate, digits: int) -> Certificate:
    """Prove that there is an equilibrium, starting from a candidate with plans, or raise `Refusal`."""
    refusals, tried = [], []
    with ctx.workprec(math.ceil(digits * math.log2(10)) + _GUARD_BITS):
        for threshold in THRESHOLDS:
            try:
                system, start = guess(economy, candidate, threshold)  # step 1
                if (system.active, start) not in tried:
                    tried.append((system.active, start))
                    return certify_system(system, start, digits)
            except Refusal as refusal:
                refusals.append(refusal)
    raise refusals[0]


def certify_system(system: System, start: Box, digits: int) -> Certificate:
    """Steps 2 to 5, for one active set."""
    if (solution := newton(_equations(system), start)) is None:  # step 2
        raise Refusal(why_not_isolated(Point(system, start)))
    fixed, centre = _with_chosen_prices(system, solution)
    krawczyk = Krawczyk(_equations(fixed), centre)
    if (box := krawczyk.enclose()) is None:  # step 3
        raise Refusal(why_not_isolated(Point(system, start)))
    point = Point(fixed, box)
    check_inequalities(point)  # step 4
    enclosure = round_outwards(point, digits)  # step 5
    return Certificate(enclosure, radius_of_uniqueness(fixed, krawczyk, box), len(box), describe_choices(point))


def _equations(system: System) -> Equations:
    return lambda box: Point(system, box).equations()


def _with_chosen_prices(system: System, solution: Box) -> tuple[System, Box]:
    """The same system and point, with the price found for each untraded contract as a constant."""
    if not system.untraded:
        return system, solution
    prices, values = Point(system, solution).prices, dict(zip(system.unknowns, solution, strict=True))
    fixed = System(system.economy, system.active, {market: prices[market].value for market in system.untraded})
    return fixed, [values[unknown] for unknown in fixed.unknowns]
