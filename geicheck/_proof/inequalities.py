"""The hypotheses that make a zero of the square system an equilibrium, tested over the whole box.

- An asset in use has level ≥ 0, and one at zero has present value ≤ price.
- Utility lies below its tangent plane, and no zero bundle repays its cost.
- A free good has excess supply ≥ 0.
- The contracts held span all the cost-free ones, wherever the system relies on that.
"""

from collections.abc import Sequence

from flint import arb

from geicheck._proof.arithmetic.balls import ball
from geicheck._proof.markets.assets import storage
from geicheck._proof.refusal import Refusal, when
from geicheck._proof.system import Multiplier, Point, describe, spans_fully
from geicheck._proof.utility import Bundle, Term

_CORNER = "The point is either not an equilibrium or a degenerate one, on the very edge of a corner."


def check_inequalities(point: Point, contract_prices: Sequence[arb]) -> None:
    """Raise `Refusal` unless every hypothesis holds. Prices and multipliers are positive as exponentials."""
    _redundant_contracts_are_spanned(point)
    _no_asset_makes_a_gain(point, contract_prices)
    for term, amounts in point.log_amounts.items():
        if amounts:
            term.check_first_order_conditions_suffice(amounts)
        for bundle in term.bundles:
            if bundle not in amounts and bundle not in point.system.fixed_ratios:
                _zero_bundle_is_optimal(point, term, bundle)
    _markets_left_out_clear(point)


def _redundant_contracts_are_spanned(point: Point) -> None:
    system = point.system
    held, cost_free = set(system.active.spanning), set(system.span.contracts)
    if not held <= cost_free or (
        (held != cost_free or system.fixed_levels or system.fixed_ratios) and not spans_fully(point)
    ):
        raise Refusal("The contracts held could not be shown to span the others: payoffs may lose rank here.")


def _no_asset_makes_a_gain(point: Point, contract_prices: Sequence[arb]) -> None:
    economy = point.system.economy
    for asset in point.system.assets:
        if asset in point.levels:
            if asset.kind != "portfolio" and not point.levels[asset].value >= 0:
                raise Refusal(f"The equations leave {describe(economy, asset)} at or below zero. {_CORNER}")
            continue
        gain = point.present_value(asset.agent, asset.flows).value
        if asset.contracts_bought:
            gain -= asset.contracts_bought * contract_prices[asset.index]
        if not gain <= 0:
            raise Refusal(f"It may pay to raise {describe(economy, asset)} from zero. {_CORNER}")


def _zero_bundle_is_optimal(point: Point, term: Term, bundle: Bundle) -> None:
    """Today's retention costs its price less the present value of its returns: nothing, where storage is used."""
    log_multiplier = point.unknowns[Multiplier(bundle.agent, bundle.node)]
    log_costs = {}
    for good in term.goods:
        if not bundle.stored:
            if (bundle.node, good) in point.log_prices:
                log_costs[good] = log_multiplier + point.log_prices[bundle.node, good]
        elif (asset := storage(point.system.economy, bundle.agent, good)) not in point.levels:
            price = -point.present_value(bundle.agent, asset.flows)
            if not price.value.is_zero():
                log_costs[good] = log_multiplier + price.log()
    if not term.zero_is_optimal(bundle, point.log_amounts[term], log_costs):
        raise Refusal(f"It may pay to raise {describe(point.system.economy, bundle)} from zero. {_CORNER}")


def _markets_left_out_clear(point: Point) -> None:
    economy = point.system.economy
    for node, good in point.system.markets:
        place = f"{economy.goods[good]} {when(economy, node)}"
        if (node, good) not in point.prices:
            if not point.excess_supply((node, good)).value - _used_in_issuing(point, node, good) >= 0:
                raise Refusal(f"At a price of zero, {place} may be in short supply. {_CORNER}")
        elif (node, good) in point.system.active.absent and not point.excess_supply((node, good)).value.is_zero():
            raise Refusal(f"The market for {place} was taken to be empty, but is not.")
    # Now Walras' law proves that the numeraire clears exactly, so this can only catch a fault in the equations.
    for node in point.system.nodes:
        if not point.excess_supply((node, 0)).value.contains(0):
            raise Refusal(f"Walras' law fails {when(economy, node)}. This is a fault in geicheck: please report it.")


def _used_in_issuing(point: Point, node: int, good: int) -> arb:
    """A contract that takes only free goods to issue is held as a net position, but still uses them up."""
    agents, contracts = point.system.economy.agents, point.system.economy.contracts
    used = (
        ball(agents[asset.agent].count * contracts[asset.index].issuing_cost[good]) * (-level.value).max(arb(0))
        for asset, level in point.levels.items()
        if node == 0 and asset.kind == "portfolio"
    )
    return sum(used, arb(0))
