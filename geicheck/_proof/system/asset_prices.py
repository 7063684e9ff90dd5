"""The prices that the square system leaves open: redundant contracts, untraded ones, and the riskless bond."""

from collections.abc import Sequence
from fractions import Fraction
from functools import reduce

from flint import arb, arb_mat

from geicheck._proof.arithmetic.balls import ball
from geicheck._proof.degenerate.untraded_contracts import price_without_trade
from geicheck._proof.markets.assets import Flows, deliveries
from geicheck._proof.system.equations import Point
from geicheck._proof.system.unknowns import ContractPrice


def contract_prices(point: Point, wanted: Sequence[float]) -> list[arb]:
    """q. An untraded costly contract gets the exact price in its range that is nearest to the one `wanted`."""
    return [_price(point, contract, price) for contract, price in enumerate(wanted)]


def _price(point: Point, contract: int, wanted: float) -> arb:
    if contract in point.system.traded:
        return point.unknowns[ContractPrice(contract)].value
    if contract in point.system.span.contracts:
        return point.present_value(0, deliveries(point.system.economy, contract)).value
    return price_without_trade(*bid_and_ask(point, contract), wanted)


def spans_fully(point: Point) -> bool:
    """Whether the contracts held span all that the cost-free ones could, at all prices in the box."""
    system = point.system
    held = [deliveries(system.economy, contract) for contract in system.active.spanning]
    payoffs = arb_mat([[point.spot_value(flows, node).value for node in system.nodes[1:]] for flows in held])
    return len(held) == system.span.dimension and (not held or bool((payoffs * payoffs.transpose()).det() > 0))


def interest_rate(point: Point, prices: Sequence[arb]) -> arb | None:
    """1/q − 1 for a cost-free bond, else a portfolio that replicates one, else a costly bond that is traded."""
    system = point.system
    bond: Flows = {(node, 0): Fraction(1) for node in system.nodes[1:]}
    if not bond:
        return None
    if system.span.contains(bond) and spans_fully(point):
        return 1 / point.present_value(0, bond).value - 1
    for contract in sorted(system.traded, key=lambda contract: contract not in system.span.contracts):
        flows = deliveries(system.economy, contract)
        if flows.keys() == bond.keys() and len(set(flows.values())) == 1:
            return ball(flows[1, 0]) / prices[contract] - 1
    return None


def bid_and_ask(point: Point, contract: int) -> tuple[arb, arb]:
    """The most that any agent would pay for a costly contract, and the least for which any would issue it."""
    sides = [asset for asset in point.system.assets if asset.contracts_bought and asset.index == contract]
    long, short = (
        reduce(arb.max, (point.present_value(asset.agent, asset.flows).value for asset in sides if asset.kind == kind))
        for kind in ("long", "short")
    )
    return long, -short
