"""Units in which every variable of the model is about 1, whatever units the economy was written in.

A good is measured in its supply per head at the node. Prices are relative to reference prices at which that
supply is worth 1, so no good is singled out as numeraire. An agent's choices are relative to its wealth.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import softmax

from geicheck._core.economy import Economy
from geicheck._mcp.model.structure import Structure, Technology
from geicheck._support.arrays import Array

_INVESTED = 0.1
"""The share of today's goods that is guessed to go into storage and into production."""
_WEALTH_FLOOR = 0.05
"""The weight in reference prices of an agent that owns nothing at a node, since it can carry wealth there."""
_LEAST_SHARE = 1e-100
"""Keeps a reference price from underflowing to zero."""


@dataclass(frozen=True, eq=False)
class Units:
    """The size of one unit of the model, in the economy's own units."""

    supply: Array
    """node × good: a guess at supply per head."""
    value_shares: Array
    """node × good: what that supply is worth at reference prices. Wanted goods sum to 1; free ones have 0."""
    wealth: Array
    """By agent: its wealth at reference prices, on average over nodes, relative to wealth per head."""
    weights: Array
    """By agent: its type's share of all wealth."""
    activities: Array
    """agent × activity: the level that uses up the supply per head of its scarcest input."""
    contracts: Array
    """By contract: the position whose payoff in its best state is worth that state's supply per head."""

    @property
    def prices(self) -> Array:
        """Reference prices: node × good."""
        return self.value_shares / self.supply

    @classmethod
    def of(cls, economy: Economy, technology: Technology, structure: Structure, least_weight: float) -> "Units":
        heads = economy.counts / economy.counts.sum()
        supply, activities = _supply(economy, technology, structure, heads)
        value_shares = _value_shares(economy, structure, supply, heads)
        wealth = (economy.endowments * value_shares / supply).sum(axis=2).mean(axis=1)
        wealth[wealth == 0] = 1.0
        wealth = np.maximum(wealth, least_weight / (len(heads) * heads))
        payoffs = (economy.deliveries * (value_shares / supply)[1:]).sum(axis=2)
        size = np.hstack([payoffs, economy.issuing_costs / supply[0]]).max(axis=1)
        return cls(supply, value_shares, wealth, heads * wealth, activities, _reciprocal(size))


def _reciprocal(sizes: Array) -> Array:
    return 1 / np.where(sizes > 0, sizes, 1.0)


def _supply(economy: Economy, technology: Technology, structure: Structure, heads: Array) -> tuple[Array, Array]:
    supply = np.tensordot(heads, economy.endowments, 1)
    scarcity = np.where(supply[0] > 0, _reciprocal(supply[0]), 0.0)
    activities = _reciprocal((technology.inputs * scarcity).max(axis=2))
    # An activity whose input does not exist cannot run.
    possible = structure.runs & ~technology.inputs[:, :, supply[0] == 0].any(axis=2)
    returns = technology.returns(structure.stores * supply[0], possible * activities)
    supply[1:] += _INVESTED * np.tensordot(heads, returns, 1)
    needed = (technology.inputs * activities[:, :, None]).max(axis=(0, 1), initial=0.0)
    supply[0] = np.where(supply[0] > 0, supply[0], needed)
    return np.where(supply > 0, supply, 1.0), activities


def _value_shares(economy: Economy, structure: Structure, supply: Array, heads: Array) -> Array:
    """The average, by wealth, of the prices at which each agent would choose the supply itself."""
    owned = (economy.endowments / supply * structure.wanted).mean(axis=2)
    influence = heads[:, None] * structure.can_spend * (owned + _WEALTH_FLOOR * (owned.mean(axis=1, keepdims=True)))
    total = np.zeros_like(supply)
    for agent, weight in zip(economy.agents, influence, strict=True):
        shares, elasticity = agent.utility.shares, agent.utility.elasticity
        logs = np.log(shares, out=np.full_like(supply, -np.inf), where=shares > 0)
        total += weight[:, None] * softmax((logs - np.log(supply)) / elasticity + np.log(supply), axis=1)
    total = np.maximum(total, _LEAST_SHARE) * structure.wanted
    total /= total.sum(axis=1, keepdims=True)
    total[0, structure.inputs] = 1 / len(economy.goods)
    return total
