"""The prices that the square system leaves open: state prices, and the interest rate."""

from collections.abc import Sequence
from fractions import Fraction

from flint import arb, arb_mat

from geicheck._proof.arithmetic.balls import ball
from geicheck._proof.markets.assets import Asset, children_of
from geicheck._proof.markets.payoff_rank import spanning_assets
from geicheck._proof.system.equations import Point


def are_independent(point: Point, assets: Sequence[Asset]) -> bool:
    """Whether the payoffs of these assets are linearly independent at all prices in the box."""
    values = [point.spot_values(asset.payoff) for asset in assets]
    nodes = sorted({node for own in values for node in own})
    payoffs = arb_mat([[own[node].value if node in own else 0 for node in nodes] for own in values])
    return not assets or bool((payoffs * payoffs.transpose()).det() > 0)


def state_prices(point: Point) -> list[arb] | None:
    """μ_n / μ_0 by node, for the first agent whose own are positive and price every contract. None if there is none."""
    system, economy = point.system, point.system.economy
    unfit = {bundle.owner for bundle, _ in system.active.remainders} | {
        asset.agent
        for asset in system.assets
        if asset.kind in ("long", "short")
        or (asset.kind == "portfolio" and asset not in point.unknowns and asset not in system.break_evens.implied)
    }
    for agent, one_step in enumerate(point.state_prices):
        if agent not in unfit:
            sigma = [arb(1)]
            for node in system.nodes[1:]:
                sigma.append(sigma[economy.parents[node]] * one_step[node].value)
            return sigma
    return None


def interest_rate(point: Point) -> arb | None:
    """Today's 1/q − 1, or None if q is not known, not positive, or in no good."""
    price = _price_of_bond(point)
    return 1 / price - 1 if price is not None and price > 0 else None


def _price_of_bond(point: Point) -> arb | None:
    """From a cost-free bond, else a portfolio that replicates one, else a costly bond that is traded."""
    system = point.system
    bond = {(node, 0): Fraction(1) for node in children_of(system.economy, 0)}
    if not bond or not system.economy.consumption_today:
        return None
    listed = {
        asset: point.prices[system.market_of(asset)].value / ball(next(iter(asset.payoff.values())))
        for asset in system.assets
        if asset.contracts_bought > 0 and asset.payoff.keys() == bond.keys() and len(set(asset.payoff.values())) == 1
    }
    for asset, price in listed.items():
        if asset.kind == "portfolio":
            return price
    for agent in range(len(system.economy.agents)):
        held = [asset for asset in system.break_evens.of(agent, 0) if asset.kind == "portfolio"]
        if (basis := spanning_assets(held, bond, system.worthless)) and are_independent(point, basis):
            return point.present_value(basis[0], bond).value
    return next((price for asset, price in listed.items() if system.market_of(asset) not in system.untraded), None)
