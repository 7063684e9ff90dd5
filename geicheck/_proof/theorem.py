"""The proof itself: a zero of the square system, the inequalities around it, and how far it is alone."""

import math
from bisect import bisect_left
from collections.abc import Sequence

import numpy as np
from flint import arb, ctx

from geicheck._core.candidate import Candidate
from geicheck._parsing import ParsedEconomy
from geicheck._proof import inequalities, rounding
from geicheck._proof.assets import Asset
from geicheck._proof.balls import Dual
from geicheck._proof.degeneracy import check_rank, why_not_isolated
from geicheck._proof.guessing import THRESHOLDS, Guess
from geicheck._proof.krawczyk import Box, Krawczyk, refine, widened
from geicheck._proof.point import Point
from geicheck._proof.pricing import bid_and_ask, contract_prices
from geicheck._proof.proof import Certificate
from geicheck._proof.refusal import Refusal
from geicheck._proof.size import check_size
from geicheck._proof.system import ActiveSet, ContractPrice, SpotPrice, System
from geicheck._proof.words import describe

# Enough, with some to spare, for a condition number of 1e16 and an unknown of 1e16: the logarithm of what is
# retained when shares fall short of 1 by a rounding error.
_GUARD_BITS = 192
# The radius of uniqueness is sought among 10^−1, …, 10^−40.
_RADIUS_EXPONENTS = range(1, 41)


def certify(economy: ParsedEconomy, candidate: Candidate, digits: int) -> Certificate:
    """Prove that there is an equilibrium, starting from a candidate with plans, or raise `Refusal`."""
    tried: list[tuple[ActiveSet, list[arb]]] = []
    refusals = []
    with ctx.workprec(math.ceil(digits * math.log2(10)) + _GUARD_BITS):
        for threshold in THRESHOLDS:
            # A wild candidate may overflow in doubles, which only spoils the guess.
            with np.errstate(all="ignore"):
                guess = Guess(economy, candidate, threshold)
                system = System(economy, guess.active_set())
                check_size(len(system.unknowns))
                check_rank(system, candidate.p)
                start = guess.start(system)
            if (system.active, start) not in tried:
                tried.append((system.active, start))
                try:
                    return certify_system(system, start, candidate.q.tolist(), digits)
                except Refusal as refusal:
                    refusals.append(refusal)
    raise refusals[0]


def certify_system(system: System, start: Box, wanted_prices: Sequence[float], digits: int) -> Certificate:
    """The theorem for one active set. `wanted_prices` only chooses among the prices of untraded contracts."""

    def equations(box: Box) -> list[Dual]:
        return Point(system, box).equations()

    centre = refine(equations, start)
    if centre is None or (box := (krawczyk := Krawczyk(equations, centre)).enclose()) is None:
        raise Refusal(why_not_isolated(system, equations(start)))
    point = Point(system, box)
    prices = contract_prices(point, wanted_prices)
    inequalities.establish(point, prices)
    enclosure = rounding.enclosure(point, prices, digits)
    return Certificate(enclosure, _radius(system, krawczyk, box), len(box), _choices(point))


def _radius(system: System, krawczyk: Krawczyk, box: Box) -> float:
    """The largest r found such that the system has no second zero within a relative distance r, or else 0."""
    # A relative change of r ≤ 0.1 moves a logarithm by less than 2r.
    units = [
        abs(number).max(arb(1)) if isinstance(unknown, Asset | ContractPrice) else arb(1)
        for unknown, number in zip(system.unknowns, box, strict=True)
    ]
    passed = []

    def passes(exponent: int) -> bool:
        if krawczyk.is_injective(widened(box, (2 * unit / 10**exponent for unit in units))):
            passed.append(float(f"1e-{exponent}"))
            return True
        return False

    bisect_left(_RADIUS_EXPONENTS, True, key=passes)
    return max(passed, default=0.0)


def _choices(point: Point) -> tuple[str, ...]:
    """What the proof had to choose, because the equilibrium leaves it open."""
    system, economy = point.system, point.system.economy
    choices = [
        f"{contract.name} is redundant, so portfolios are not unique. Here nobody holds it."
        if index in system.span.contracts
        else "{} is not traded, so its price is not unique: it may be anywhere from about {:.6g} to {:.6g}.".format(
            contract.name, *map(float, bid_and_ask(point, index))
        )
        for index, contract in enumerate(economy.contracts)
        if index not in system.traded
    ]
    for market in system.markets:
        if market in system.active.idle or (market in system.active.free and point.excess_supply(market).value == 0):
            choices.append(f"Nothing is traded at {describe(economy, SpotPrice(*market))}, so it need not be unique.")
    for asset, level in system.tied.items():
        choices.append(
            f"{describe(economy, asset)} is set to {float(level):.6g}. Another agent has the same technology, so "
            "neither their levels nor the portfolios that finance them are unique."
        )
    for bundle, (original, multiple) in system.copies.items():
        owner = economy.agents[original.agent].name
        choices.append(
            f"{describe(economy, bundle)} is set to {float(multiple):.6g} times {owner}'s. They could swap retention "
            "for consumption, so neither these nor their portfolios are unique."
        )
    return tuple(choices)
