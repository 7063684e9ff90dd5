"""The hypotheses that make a zero of the square system an equilibrium, tested over the whole box.

- An asset in use lies within its bounds. One at a bound would gain nothing by leaving it.
- Utility and output lie below their tangent planes, and no amount at zero repays its cost.
- An amount without a first-order condition adds nothing and costs nothing.
- A free good has excess supply ≥ 0.
- Payoffs are independent, wherever the system relies on their span.
"""

from flint import arb

from geicheck._proof.arithmetic.balls import ball
from geicheck._proof.markets.assets import Asset, Market
from geicheck._proof.refusal import CORNER, Refusal, when
from geicheck._proof.system import Point, are_independent, describe


def check_inequalities(point: Point) -> None:
    """Raise `Refusal` unless every hypothesis holds. Prices and multipliers are positive as exponentials."""
    system = point.system
    assert system.untraded.keys() == system.chosen.keys(), "an untraded contract's price has no smooth equation"
    if not all(are_independent(point, basis) for basis in system.break_evens.bases):
        raise Refusal("The contracts held could not be shown to span the others: payoffs may lose rank here.")
    for asset in system.assets:
        if asset not in system.at_bounds:
            _lies_within_its_bounds(point, asset)
        elif asset not in system.break_evens.implied and asset.lower != asset.upper:
            _stays_at_its_bound(point, asset)
    for term, tangent in point.tangents.items():
        zeros = (amount for amount in term.amounts if amount not in tangent.amounts)
        tangent.check({amount: point.cost(amount) for amount in zeros if amount.bundle not in system.fixed_ratios})
    _indifference_is_exact(point)
    _markets_left_out_clear(point)


def _lies_within_its_bounds(point: Point, asset: Asset) -> None:
    level = point.levels[asset].value if asset in point.levels else arb(0)
    if asset.lower is not None and not level >= ball(asset.lower):
        side = "below its limit" if asset.lower else "below zero"
    elif asset.upper is not None and not level <= ball(asset.upper):
        side = "above its limit"
    else:
        return
    raise Refusal(f"The equations leave {describe(point.system.economy, asset)} at or {side}. {CORNER}")


def _stays_at_its_bound(point: Point, asset: Asset) -> None:
    gain, at_upper = point.gain(asset).value, asset in point.system.active.at_upper
    if not (gain >= 0 if at_upper else gain <= 0):
        move, bound = "lower" if at_upper else "raise", "its limit" if point.system.at_bounds[asset] else "zero"
        raise Refusal(f"It may pay to {move} {describe(point.system.economy, asset)} from {bound}. {CORNER}")


def _indifference_is_exact(point: Point) -> None:
    active = point.system.active
    for amount in (*active.indifferent, *active.remainders):
        unvalued = amount not in point.tangent_of or point.tangent_of[amount].marginal(amount).is_zero()
        if not (unvalued and point.cost(amount).is_zero() and point.amounts[amount].value.is_finite()):
            raise Refusal(
                f"It was taken that {describe(point.system.economy, amount)} makes no difference, but it may."
            )


def _markets_left_out_clear(point: Point) -> None:
    system, economy = point.system, point.system.economy
    for market in system.goods_markets:
        place = f"{economy.goods[market[1]]} {when(economy, market[0])}"
        if market not in point.prices:
            if not point.excess_supply(market).value - _used_in_issuing(point, market) >= 0:
                raise Refusal(f"At a price of zero, {place} may be in short supply. {CORNER}")
        elif market in system.active.absent and not point.excess_supply(market).value.is_zero():
            raise Refusal(f"The market for {place} was taken to be empty, but is not.")
    # Now Walras' law proves that each numeraire clears exactly, so this can only catch a fault in the equations.
    for market in system.numeraires:
        excess = point.contract_excess(market) if market in system.supply else point.excess_supply(market)
        if not excess.value.contains(0):
            raise Refusal(
                f"Walras' law fails {when(economy, market[0])}. This is a fault in geicheck: please report it."
            )


def _used_in_issuing(point: Point, market: Market) -> arb:
    """A contract that takes only free goods to issue is held as a net position, but still uses them up."""
    system, (node, good) = point.system, market
    used = (
        ball(system.heads(asset) * system.economy.contracts[asset.index].issuing_cost[good])
        * (-level.value).max(arb(0))
        for asset, level in point.levels.items()
        if asset.node == node and asset.kind == "portfolio"
    )
    return sum(used, arb(0))
