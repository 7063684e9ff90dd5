"""What agents own of the contracts before trade: shares of a positive supply, or debts to one another.

After trade the supply is with the marginal agents. What it delivers is new goods, which stand in for endowments.
"""

import numpy as np

from geicheck._planted.endowments import Ledger, largest_multiple
from geicheck._planted.markets import Markets
from geicheck._planted.portfolios import receipts_from
from geicheck._planted.random_choices import Source
from geicheck._planted.round_numbers import two_digits
from geicheck._support.arrays import Array

LEAST_PRICE = 0.01
"""A debt of ordinary value in a cheaper contract, such as a fair swap, would be an absurd number of units."""


def draw_holdings(source: Source, markets: Markets, state_prices: Array, ledger: Ledger) -> None:
    """Enter holdings of some contracts in the ledger. One that cannot be sold short always has a supply."""
    contracts, agents = len(markets.costly), len(ledger.counts)
    chosen = source.mask(0.4, contracts) if contracts else np.zeros(0)
    for contract in range(contracts):
        banned = markets.limits.get(contract) == "no-short-sales"
        if not (chosen[contract] or banned or markets.long_lived[contract]):
            continue
        nodes = markets.tree.inner_nodes if markets.long_lived[contract] else [0]
        holders = markets.marginal_agents(markets.sides(state_prices, contract), contract)[:, nodes] * ledger.wealth_at(
            nodes
        )
        can_be_held = holders.any(axis=0).all() and markets.limits.get(contract) != "cap"
        if can_be_held and (banned or ((markets.deliveries[contract] >= 0).all() and not source.chance(0.15))):
            owned = source.mask(0.5, agents) * source.numbers(0.5, 1, 1.5, agents) * ledger.wealth.min(axis=1)
            _add_supply(source, markets, contract, owned, dict(zip(nodes, holders.T, strict=True)), ledger)
        elif agents > 1:
            _add_debt(source, markets, contract, ledger)


def _add_supply(
    source: Source, markets: Markets, contract: int, owned: Array, holders: dict[int, Array], ledger: Ledger
) -> None:
    def flows(owned: Array) -> tuple[Array, Array, Array]:
        holdings, positions = np.zeros_like(ledger.holdings), np.zeros_like(ledger.positions)
        holdings[:, contract], supply = owned, ledger.counts @ owned
        dividends = np.zeros_like(ledger.p)
        for node, weights in holders.items():
            positions[:, node, contract] = supply * weights / (ledger.counts @ weights)
            dividends[markets.tree.children[node]] = (
                supply * markets.deliveries[contract][markets.tree.states_after[node]]
            )
        return positions, receipts_from(markets, positions, holdings), dividends

    _, receipts, dividends = flows(owned)
    room = np.append(ledger.wealth, ledger.supply)
    scale = source.number(0.4, 0.5, 0.85) * largest_multiple(np.append(receipts, dividends), room)
    owned = np.array([two_digits(scale * amount) for amount in owned])
    # Receipts are net sums, which the rounding may have raised by more than any of their terms.
    while (np.append(*flows(owned)[1:]) > 0.95 * room).any():
        owned /= 2
    positions, receipts, dividends = flows(owned)
    ledger.holdings[:, contract] = owned
    ledger.positions += positions
    ledger.receipts += receipts
    ledger.produced += dividends


def _add_debt(source: Source, markets: Markets, contract: int, ledger: Ledger) -> None:
    """The first type owes the last. Each holds a whole multiple of one unit, so that the supply is exactly 0."""
    holdings, positions = np.zeros_like(ledger.holdings), np.zeros_like(ledger.positions)
    holdings[[0, -1], contract] = -ledger.counts[-1], ledger.counts[0]
    receipts = receipts_from(markets, positions, holdings)
    most = largest_multiple(np.abs(receipts), ledger.wealth)
    if most and np.abs(markets.q[0, contract]) > LEAST_PRICE:
        unit = 2.0 ** np.floor(np.log2(source.number(0.25, 0.5, 0.75) * most))
        ledger.holdings += unit * holdings
        ledger.positions += unit * positions
        ledger.receipts += unit * receipts
