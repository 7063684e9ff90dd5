"""The prices that the square system leaves open: redundant contracts, untraded ones, and the riskless bond."""

from collections.abc import Sequence
from fractions import Fraction
from functools import reduce

from flint import arb, arb_mat

from geicheck._proof.assets import Flows, deliveries
from geicheck._proof.balls import ball
from geicheck._proof.point import Point
from geicheck._proof.system import ContractPrice

# An untraded contract's price keeps this share of its range away from either end: far more than the width
# of a box, and far less than a solver's tolerance.
_MARGIN = Fraction(1, 2**44)


def contract_prices(point: Point, wanted: Sequence[float]) -> list[arb]:
    """q. An untraded costly contract gets the exact price in its range that is nearest to the one `wanted`."""
    system = point.system
    prices = []
    for contract, price in enumerate(wanted):
        if contract in system.traded:
            prices.append(point.unknowns[ContractPrice(contract)].value)
        elif contract in system.span.contracts:
            prices.append(point.worth(0, deliveries(system.economy, contract)).value)
        else:
            prices.append(_price_without_trade(point, contract, price))
    return prices


def spans_fully(point: Point) -> bool:
    """Whether the contracts held span all that the cost-free ones could, at all prices in the box."""
    system = point.system
    held = [deliveries(system.economy, contract) for contract in system.active.spanning]
    if len(held) != system.span.dimension:
        return False
    if not held:
        return True
    payoffs = arb_mat([[point.value(flows, node).value for node in system.nodes[1:]] for flows in held])
    return bool((payoffs * payoffs.transpose()).det() > 0)


def interest_rate(point: Point, prices: Sequence[arb]) -> arb | None:
    """1/q − 1 for a cost-free bond, else a portfolio that replicates one, else a costly bond that is traded."""
    system = point.system
    bond: Flows = {(node, 0): Fraction(1) for node in system.nodes[1:]}
    if not bond:
        return None
    if system.span.contains(bond) and spans_fully(point):
        return 1 / point.worth(0, bond).value - 1
    for contract in sorted(system.traded, key=lambda contract: contract not in system.span.contracts):
        flows = deliveries(system.economy, contract)
        if flows.keys() == bond.keys() and len(set(flows.values())) == 1:
            return ball(flows[1, 0]) / prices[contract] - 1
    return None


def bid_and_ask(point: Point, contract: int) -> tuple[arb, arb]:
    """The most that any agent would pay for a costly contract, and the least for which any would issue it."""
    worths: dict[str, list[arb]] = {"long": [], "short": []}
    for asset in point.system.assets:
        if asset.contracts_bought and asset.index == contract:
            worths[asset.kind].append(point.worth(asset.agent, asset.flows).value)
    return reduce(arb.max, worths["long"]), -reduce(arb.max, worths["short"])


def _price_without_trade(point: Point, contract: int, wanted: float) -> arb:
    """Between the bid and the ask. Whether anybody would trade at it is tested later."""
    bid, ask = bid_and_ask(point, contract)
    margin = (ask - bid) * ball(_MARGIN)
    return min(max(arb(wanted), (bid + margin).mid()), (ask - margin).mid())
