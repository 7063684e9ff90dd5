"""The linear ways to move wealth between nodes: storage, activities and contracts."""

from collections.abc import Iterable, Iterator, Mapping, Set
from dataclasses import dataclass, field
from fractions import Fraction
from typing import Literal, TypeAlias

import numpy as np

from geicheck._parsing import ParsedEconomy
from geicheck._support.arrays import Array

Market: TypeAlias = tuple[int, int]
"""A node and a good."""
Flows: TypeAlias = Mapping[Market, Fraction]
"""The nonzero amounts of goods that one unit brings in (positive) or uses up (negative)."""


@dataclass(frozen=True)
class Asset:
    """One linear choice of one agent. Only a `portfolio`, a net position without cost, may be negative."""

    agent: int
    kind: Literal["retention", "activities", "long", "short", "portfolio"]
    index: int
    """Which good, activity or contract."""
    flows: Flows = field(compare=False)

    @property
    def contracts_bought(self) -> int:
        """Units of contract `index` that one unit of this asset buys."""
        return {"long": 1, "portfolio": 1, "short": -1}.get(self.kind, 0)

    @property
    def physical_flows(self) -> Flows:
        """The flows but for contract deliveries, which cancel between buyers and sellers."""
        return {market: flow for market, flow in self.flows.items() if market[0] == 0 or not self.contracts_bought}


def is_cost_free(economy: ParsedEconomy, contract: int, free: Set[Market]) -> bool:
    """Whether issuing the contract uses up only goods whose price is zero."""
    return all((0, good) in free for good, cost in enumerate(economy.contracts[contract].issuing_cost) if cost)


def deliveries(economy: ParsedEconomy, contract: int) -> Flows:
    return _flows((), economy.contracts[contract].delivery)


def storage(economy: ParsedEconomy, agent: int, good: int) -> Asset:
    """Retaining a good today, apart from the utility of doing so."""
    used = [Fraction(other == good) for other in range(len(economy.goods))]
    return Asset(agent, "retention", good, _flows(used, economy.agents[agent].storage[:, :, good]))


def assets_of(economy: ParsedEconomy, free: Set[Market], spanning: Iterable[int]) -> Iterator[Asset]:
    """Every agent's assets. Of the cost-free contracts, only the `spanning` ones are held."""
    costly = [index for index in range(len(economy.contracts)) if not is_cost_free(economy, index, free)]
    for position, agent in enumerate(economy.agents):
        yield from (storage(economy, position, good) for good in range(len(economy.goods)))
        for index, activity in enumerate(agent.activities):
            yield Asset(position, "activities", index, _flows(activity.input, activity.output))
        for index in spanning:
            yield Asset(position, "portfolio", index, deliveries(economy, index))
        for index in costly:
            contract = economy.contracts[index]
            yield Asset(position, "long", index, deliveries(economy, index))
            yield Asset(position, "short", index, _flows(contract.issuing_cost, -contract.delivery))


def approximate_values(flows: Flows, p: Array) -> Array:
    """The spot value of the flows at each node, in doubles. It serves guesses, and nothing rigorous."""
    values = np.zeros(len(p))
    for market, amount in flows.items():
        values[market[0]] += float(amount) * p[market]
    return values


def _flows(used_today: Iterable[Fraction], received: Iterable[Iterable[Fraction]]) -> Flows:
    rows = [[-amount for amount in used_today], *received]
    return {(node, good): amount for node, row in enumerate(rows) for good, amount in enumerate(row) if amount}
