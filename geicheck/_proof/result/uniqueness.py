"""How far an equilibrium is proved to be the only one, and what in it is not unique."""

from bisect import bisect_left
from collections.abc import Iterable, Iterator

from flint import arb

from geicheck._proof.arithmetic.krawczyk import Box, Krawczyk, widened
from geicheck._proof.markets.assets import Asset, Market
from geicheck._proof.refusal import later
from geicheck._proof.system import ContractPrice, Point, SpotPrice, System, describe

# The radius of uniqueness is sought among 10^−1, …, 10^−40.
_RADIUS_EXPONENTS = range(1, 41)


def radius_of_uniqueness(system: System, krawczyk: Krawczyk, box: Box) -> float:
    """The largest r found such that the system has no second zero within a relative distance r, or else 0."""
    # A relative change of r ≤ 0.1 moves a logarithm by less than 2r.
    units = [
        abs(number).max(arb(1)) if isinstance(unknown, Asset | ContractPrice) or unknown in system.signed else arb(1)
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
    choices = [_price_range(point, market) for market in system.untraded if market not in system.numeraires]
    for market in system.goods_markets:
        if market in system.active.absent or (market in system.active.free and point.excess_supply(market).value == 0):
            choices.append(f"Nothing is traded at {describe(economy, SpotPrice(*market))}, so it need not be unique.")
    implied = [asset for asset in system.assets if asset in system.break_evens.implied]
    choices += _redundant_contracts(system, [asset for asset in implied if asset.contracts_bought])
    choices += (_shared_technology(point, asset) for asset in implied if not asset.contracts_bought)
    for bundle, (original, multiple) in system.fixed_ratios.items():
        owner = economy.agents[original.owner].name
        choices.append(
            f"{describe(economy, bundle)} is set to {float(multiple):.6g} times {owner}'s. They could swap retention "
            "for consumption, so neither these nor their portfolios are unique."
        )
    for amount, level in system.active.indifferent.items():
        cause = "The good is free" if amount.market in system.active.free else "Income is of no use to that agent there"
        choices.append(
            f"{describe(economy, amount)} is set to {float(level):.6g}. {cause}, and more of the good would add "
            "nothing, so that amount is not unique."
        )
    if len(economy.goods) > 1:
        choices += (
            f"{describe(economy, amount)} takes up what is left of the budget. Income is of no use to that agent "
            "there, so what it buys is not unique."
            for amount in sorted(system.active.remainders)
        )
    return tuple(choices)


def _price_range(point: Point, market: Market) -> str:
    economy, positions = point.system.economy, point.system.untraded[market]
    name = economy.contracts[positions[0].index].name + later(economy, market[0])
    idle = not any(point.system.at_bounds[asset] for asset in positions)
    bid, ask = (None if end is None else f"about {float(end.value):.6g}" for end in point.bid_and_ask(market))
    if bid and ask:
        prices = f"anywhere from {bid} to {ask.removeprefix('about ')}"
    else:
        prices = f"anything above {bid}" if bid else f"anything below {ask}" if ask else "anything"
    if idle and not any(economy.holdings[:, positions[0].index]):
        return f"{name} is not traded, so its price is not unique: it may be {prices}."
    return (
        f"Every position in {name} is at a limit, so its price is not unique, nor is what depends on it. At these "
        f"plans, nobody would move at {prices.replace('anywhere', 'anything')}."
    )


def _redundant_contracts(system: System, implied: Iterable[Asset]) -> Iterator[str]:
    economy, levels = system.economy, system.fixed_levels | system.at_bounds | system.implied_positions()
    held = {system.market_of(asset) for asset in system.assets if asset.contracts_bought and levels.get(asset) != 0}
    for market, asset in {system.market_of(asset): asset for asset in implied}.items():
        yield (
            f"{economy.contracts[asset.index].name}{later(economy, asset.node)} is redundant, so portfolios are not "
            f"unique. Here {'the proof fixes positions in it' if market in held else 'nobody holds it'}."
        )


def _shared_technology(point: Point, asset: Asset) -> str:
    economy = point.system.economy
    level = float(point.levels[asset].value) if asset in point.levels else 0
    if asset.agent is None:
        return f"{describe(economy, asset)} is set to {level:.6g}. Another firm is the same, so that is not unique."
    return (
        f"{describe(economy, asset)} is set to {level:.6g}. Another agent has the same technology, so "
        "neither their levels nor the portfolios that finance them are unique."
    )
