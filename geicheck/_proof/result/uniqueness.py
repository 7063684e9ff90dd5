"""How far an equilibrium is proved to be the only one, and what in it is not unique."""

from bisect import bisect_left

from flint import arb

from geicheck._proof.arithmetic.krawczyk import Box, Krawczyk, widened
from geicheck._proof.markets.assets import Asset
from geicheck._proof.system import ContractPrice, Point, SpotPrice, System, bid_and_ask, describe

# The radius of uniqueness is sought among 10^−1, …, 10^−40.
_RADIUS_EXPONENTS = range(1, 41)


def radius_of_uniqueness(system: System, krawczyk: Krawczyk, box: Box) -> float:
    """The largest r found such that the system has no second zero within a relative distance r, or else 0."""
    # A relative change of r ≤ 0.1 moves a logarithm by less than 2r.
    units = [
        abs(number).max(arb(1)) if isinstance(unknown, Asset | ContractPrice) else arb(1)
        for unknown, number in zip(system.unknowns, box, strict=True)
    ]

    def passes(exponent: int) -> bool:
        return krawczyk.is_injective(widened(box, (2 * unit / 10**exponent for unit in units)))

    # Bisection ends either past the last exponent or at one that it has seen pass.
    first = bisect_left(_RADIUS_EXPONENTS, True, key=passes)
    return float(f"1e-{_RADIUS_EXPONENTS[first]}") if first < len(_RADIUS_EXPONENTS) else 0.0


def describe_choices(point: Point) -> tuple[str, ...]:
    """One sentence for each choice."""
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
        if market in system.active.absent or (market in system.active.free and point.excess_supply(market).value == 0):
            choices.append(f"Nothing is traded at {describe(economy, SpotPrice(*market))}, so it need not be unique.")
    for asset, level in system.fixed_levels.items():
        choices.append(
            f"{describe(economy, asset)} is set to {float(level):.6g}. Another agent has the same technology, so "
            "neither their levels nor the portfolios that finance them are unique."
        )
    for bundle, (original, multiple) in system.fixed_ratios.items():
        owner = economy.agents[original.agent].name
        choices.append(
            f"{describe(economy, bundle)} is set to {float(multiple):.6g} times {owner}'s. They could swap retention "
            "for consumption, so neither these nor their portfolios are unique."
        )
    return tuple(choices)
