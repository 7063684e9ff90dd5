"""The markets at each node, and the linear choices in them: storage, activities, contracts and linear firms.

A contract is a commodity like any other. To buy it takes one unit of it at the node, and a long-lived one gives that
unit back at each child, beside its deliveries. So every cost and payoff is prices times flows.
"""

from collections.abc import Iterable, Iterator, Mapping, Set
from dataclasses import dataclass, field
from fractions import Fraction
from functools import cached_property
from typing import Literal, TypeAlias

import numpy as np

from geicheck._core.candidate import Candidate
from geicheck._parsing import ParsedEconomy
from geicheck._proof.arithmetic.balls import exact
from geicheck._support.arrays import Array

Market: TypeAlias = tuple[int, int]
"""A node, and a good or a contract. The contracts are numbered after the goods."""
Flows: TypeAlias = Mapping[Market, Fraction]
"""The nonzero amounts that one unit brings in (positive) or uses up (negative)."""

_ZERO = Fraction(0)


@dataclass(frozen=True)
class Asset:
    """One linear choice at one node. A `portfolio` is a net position in a contract that costs nothing to issue."""

    agent: int | None
    """None for a firm."""
    node: int
    kind: Literal["retention", "activities", "long", "short", "portfolio", "firm"]
    index: int
    """Which good, activity, contract or firm."""
    physical_flows: Flows = field(compare=False)
    """The goods that it uses up and makes."""
    transfers: Flows = field(compare=False, default_factory=dict)
    """The contracts and deliveries that only change hands."""
    lower: Fraction | None = field(compare=False, default=_ZERO)
    upper: Fraction | None = field(compare=False, default=None)
    """The bounds on its level, where it has them."""

    @property
    def contracts_bought(self) -> int:
        """Units of contract `index` that one unit of this asset buys."""
        return {"long": 1, "portfolio": 1, "short": -1}.get(self.kind, 0)

    @cached_property
    def flows(self) -> Flows:
        return {**self.physical_flows, **self.transfers}

    @cached_property
    def payoff(self) -> Flows:
        """The flows at the children."""
        return {market: flow for market, flow in self.flows.items() if market[0] != self.node}

    @cached_property
    def technology(self) -> frozenset[tuple[Market, Fraction]]:
        """A key that is equal for assets with the same flows, whoever holds them."""
        return frozenset(self.flows.items())


def children_of(economy: ParsedEconomy, node: int) -> list[int]:
    return np.flatnonzero(economy.parents == node).tolist()


def contract_market(economy: ParsedEconomy, node: int, contract: int) -> Market:
    return node, len(economy.goods) + contract


def goods_markets(economy: ParsedEconomy) -> list[Market]:
    nodes = range(0 if economy.consumption_today else 1, len(economy.states) + 1)
    return [(node, good) for node in nodes for good in range(len(economy.goods))]


def contract_supply(economy: ParsedEconomy) -> dict[Market, Fraction]:
    """Every market for a contract, with what the positions in it must add up to."""
    return {
        contract_market(economy, node, contract): exact(supply)
        for node, row in zip(economy.tree.inner.tolist(), economy.supply, strict=True)
        for contract, supply in enumerate(row)
    }


def numeraire(economy: ParsedEconomy, node: int) -> Market:
    """The market whose price is 1, and which Walras' law clears."""
    return (node, 0) if node or economy.consumption_today else contract_market(economy, 0, 0)


def storage(economy: ParsedEconomy, agent: int, node: int, good: int) -> Asset:
    """Retaining a good, apart from the utility of doing so."""
    returns = _arrivals(economy, node, economy.agents[agent].storage[:, :, good])
    return Asset(agent, node, "retention", good, {(node, good): Fraction(-1)} | returns)


def assets_of(economy: ParsedEconomy, free: Set[Market]) -> Iterator[Asset]:
    """Every linear choice, if the `free` markets have a price of zero."""
    for node in economy.tree.inner.tolist():
        for contract in range(len(economy.contracts)):
            yield from _positions(economy, node, contract, free)
        for position, agent in enumerate(economy.agents if node or economy.consumption_today else ()):
            yield from (storage(economy, position, node, good) for good in range(len(economy.goods)))
            for index, activity in enumerate(agent.activities):
                flows = _at(node, -activity.input) | _arrivals(economy, node, activity.output)
                yield Asset(position, node, "activities", index, flows)
    for index, firm in enumerate(economy.firms):
        if firm.net is not None:
            yield from (
                Asset(None, node, "firm", index, _at(node, row)) for node, row in enumerate(firm.net) if any(row)
            )


def worthless_contracts(assets: Iterable[Asset], free: Set[Market]) -> set[Market]:
    """The contracts that have nothing of value left to deliver. If these assets break even, their price is 0."""
    worthless: set[Market] = set()
    for asset in sorted(assets, key=lambda asset: -asset.node):
        if asset.contracts_bought > 0 and all(market in free or market in worthless for market in asset.payoff):
            worthless |= asset.transfers.keys() - asset.payoff.keys()
    return worthless


def approximate_prices(candidate: Candidate) -> Array:
    """A candidate's price in each market, in doubles. This and the next serve guesses, and nothing rigorous."""
    return np.hstack([candidate.p, candidate.q_by_node])


def approximate_values(flows: Flows, prices: Array) -> Array:
    """The spot value of the flows at each node."""
    values = np.zeros(len(prices))
    for market, amount in flows.items():
        values[market[0]] += float(amount) * prices[market]
    return values


def _positions(economy: ParsedEconomy, node: int, index: int, free: Set[Market]) -> Iterator[Asset]:
    """Each agent's net position in a contract, or its two sides if issuing it uses up goods that have a price."""
    contract = economy.contracts[index]
    bought = {contract_market(economy, node, index): Fraction(-1)} | _arrivals(economy, node, contract.delivery)
    if economy.long_lived[index]:
        traded_again = (child for child in children_of(economy, node) if economy.tree.has_children[child])
        bought |= {contract_market(economy, child, index): Fraction(1) for child in traded_again}
    sold, issuing = {market: -flow for market, flow in bought.items()}, _at(node, -contract.issuing_cost)
    for agent in range(len(economy.agents)):
        low, high = economy.min_holdings[agent, index], economy.max_holdings[agent, index]
        if issuing.keys() <= free:
            yield Asset(agent, node, "portfolio", index, {}, bought, _bound(low), _bound(high))
        else:
            yield Asset(agent, node, "long", index, {}, bought, _bound(max(low, 0)), _bound(max(high, 0)))
            yield Asset(agent, node, "short", index, issuing, sold, _bound(max(-high, 0)), _bound(max(-low, 0)))


def _bound(number: Fraction | float) -> Fraction | None:
    return None if abs(number) == np.inf else exact(number)


def _at(node: int, amounts: Iterable[Fraction]) -> dict[Market, Fraction]:
    return {(node, good): exact(amount) for good, amount in enumerate(amounts) if amount}


def _arrivals(economy: ParsedEconomy, node: int, by_state: Array) -> dict[Market, Fraction]:
    rows = (_at(child, by_state[child - 1]) for child in children_of(economy, node))
    return {market: amount for row in rows for market, amount in row.items()}
