"""What the parser makes of an economy: its parts, and their numbers stacked into arrays."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from geicheck._primitives import Agent, Columns, Contract, EventTree, Firm, FormulaUtility, columns_of
from geicheck._support.arrays import Array, Indices, Mask, read_only
from geicheck._support.errors import InputError


@dataclass(frozen=True, eq=False)
class ParsedEconomy:
    """Its numbers are doubles, or else Fractions if it was read exactly."""

    name: str
    goods: tuple[str, ...]
    """The first is the numeraire."""
    states: tuple[str, ...]
    """Every node but today."""
    probabilities: Array
    """By state, given its parent."""
    tree: EventTree
    consumption_today: bool
    """If not, there are no goods today, and the first contract is today's numeraire."""
    contracts: tuple[Contract, ...]
    agents: tuple[Agent, ...]
    firms: tuple[Firm, ...]
    notes: tuple[str, ...]
    """What was adjusted on reading, such as rescaled probabilities."""
    _written: dict[str, Any]
    """The data with its numbers as they were written. `plain_copy` makes it plain."""

    @property
    def nodes(self) -> tuple[str, ...]:
        """Today, then the states."""
        return self.tree.names

    @property
    def parents(self) -> Indices:
        """By node. Today's is −1."""
        return self.tree.parents

    @cached_property
    def counts(self) -> Array:
        """Heads of each agent type."""
        return self._stacked([agent.count for agent in self.agents])

    @cached_property
    def endowments(self) -> Array:
        """e: agent × node × good, per head."""
        return self._stacked([agent.endowment for agent in self.agents])

    @cached_property
    def deliveries(self) -> Array:
        """D_ξ: contract × state × good."""
        shape = (len(self.contracts), len(self.states), len(self.goods))
        return self._stacked([contract.delivery for contract in self.contracts]).reshape(shape)

    @cached_property
    def issuing_costs(self) -> Array:
        """D_0: contract × good."""
        shape = (len(self.contracts), len(self.goods))
        return self._stacked([contract.issuing_cost for contract in self.contracts]).reshape(shape)

    @cached_property
    def long_lived(self) -> Mask:
        """By contract."""
        return read_only(np.array([contract.life == "long" for contract in self.contracts], bool))

    @cached_property
    def holdings(self) -> Array:
        """Agent × contract: what each head owns today, before trade."""
        return self._stacked([agent.holdings for agent in self.agents])

    @cached_property
    def min_holdings(self) -> Array:
        """Agent × contract, or −∞."""
        return self._stacked([agent.min_holding for agent in self.agents])

    @cached_property
    def max_holdings(self) -> Array:
        """Agent × contract, or ∞."""
        return self._stacked([agent.max_holding for agent in self.agents])

    @cached_property
    def supply(self) -> Array:
        """Inner node × contract: what positions must add up to. Short-lived holdings are gone after today."""
        is_in_supply = self.long_lived | (self.tree.inner == 0)[:, None]
        return read_only(np.where(is_in_supply, self.counts @ self.holdings, 0))

    @cached_property
    def dividends(self) -> Array:
        """Node × good: the new goods that the supply of contracts delivers."""
        dividends = np.zeros_like(self.agents[0].endowment)
        for index in np.flatnonzero((self.supply != 0).any(axis=0)).tolist():
            dividends[1:] += self.supply[self.tree.parent_rows, index, None] * self.contracts[index].delivery
        return read_only(dividends)

    @cached_property
    def columns(self) -> Columns:
        """The linear choices of the agents."""
        return columns_of(self.agents, self.contracts, self.tree, self.consumption_today)

    @cached_property
    def _features(self) -> frozenset[str]:
        """What it has beyond two periods of unlimited trade in contracts that are in zero supply."""
        utilities = (agent.utility for agent in self.agents)
        uses = {
            "signed deliveries": any((contract.delivery < 0).any() for contract in self.contracts),
            "holdings": (self.holdings != 0).any(),
            "limits": (self.min_holdings != -np.inf).any() or (self.max_holdings != np.inf).any(),
            "no consumption today": not self.consumption_today,
            "firms": self.firms,
            "more than two periods": self.tree.depth > 1,
            "recursive utility": any(isinstance(one, FormulaUtility) and one.recursive for one in utilities),
        }
        return frozenset(feature for feature, is_used in uses.items() if is_used)

    @cached_property
    def _assumed_concave(self) -> tuple[str, ...]:
        """The agents and firms whose formulas were not shown to be concave."""
        functions = [(one.name, one.utility) for one in self.agents]
        functions += [(one.name, one.production) for one in self.firms if one.production]
        return tuple(name for name, own in functions if isinstance(own, FormulaUtility) and own.concavity == "assumed")

    def _refuse(self, party: str) -> None:
        """Raise `InputError` if it has any of those features."""
        if self._features:
            raise InputError(f"{party} does not handle an economy with {' or '.join(sorted(self._features))}")

    def _stacked(self, parts: ArrayLike) -> Array:
        return read_only(np.array(parts, self.probabilities.dtype))
