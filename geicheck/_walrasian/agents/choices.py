"""The choices that cannot be negative: retention today, activities, and costly contracts bought and sold.

Each is a bundle of goods given up today and received tomorrow, so that one array describes them all.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from geicheck._core.economy import Economy
from geicheck._support.arrays import Array


def technologies(economy: Economy) -> Array:
    """Net goods per unit of each good retained and then of each activity: agent × choice × node × good."""
    agents, nodes, goods = economy.endowments.shape
    most = max(len(agent.activities) for agent in economy.agents)
    flows = np.zeros((agents, goods + most, nodes, goods))
    flows[:, :goods, 0] = -np.eye(goods)
    for own, agent in zip(flows, economy.agents, strict=True):
        own[:goods, 1:] = agent.storage.transpose(2, 0, 1)
        for flow, activity in zip(own[goods:], agent.activities, strict=False):
            flow[0], flow[1:] = -activity.input, activity.output
    return flows


@dataclass(frozen=True, eq=False)
class Choices:
    """The slices say where each kind sits on the choice axis. Choices that nobody can use are left out."""

    flows: Array
    """Net goods per scaled unit, contract deliveries included: agent × choice × node × good."""
    units: Array
    """The natural units in one scaled unit: agent × choice."""
    useless: NDArray[np.bool_]
    """Agent × choice: those that are in the batch only because another agent has a use for them."""
    retained: NDArray[np.intp]
    """The goods that somebody may retain today."""
    contracts: NDArray[np.intp]
    """The costly contracts that deliver something of value."""
    count: int
    retention: slice
    activities: slice
    physical: slice
    """Retention and activities, whose returns add to supply. A contract's only change hands."""
    long: slice
    short: slice

    @classmethod
    def of(
        cls, economy: Economy, technology: Array, supply: Array, prices: Array, valued: NDArray[np.bool_]
    ) -> "Choices":
        """A scaled unit uses up a good's supply today, or else returns the value of a state's supply.

        `valued` (agent × good) marks the goods whose retention gives utility.
        """
        agents, goods = len(economy.agents), len(economy.goods)
        useful = np.einsum("iksl,sl->ik", technology[:, :, 1:], prices[1:]) > 0
        useful[:, :goods] |= valued
        kept = np.append(useful[:, :goods].any(axis=0), np.ones(useful.shape[1] - goods, bool))
        valuable = np.einsum("jsl,sl->j", economy.deliveries, prices[1:]) > 0
        contracts = np.flatnonzero(economy.issuing_costs.any(axis=1) & valuable)

        long = np.zeros((agents, len(contracts), *supply.shape))
        long[:, :, 1:] = economy.deliveries[contracts]
        short = -long
        short[:, :, 0] = -economy.issuing_costs[contracts]
        flows = np.concatenate([technology[:, kept], long, short], axis=1)
        useless = np.hstack([~useful[:, kept], np.zeros((agents, 2 * len(contracts)), bool)])
        flows[useless] = 0.0

        used = (-flows[:, :, 0] / np.where(supply[0] > 0, supply[0], np.inf)).max(axis=2)
        returned = np.abs(np.einsum("iksl,sl->iks", flows[:, :, 1:], prices[1:]))
        returned = (returned / (prices * supply).sum(axis=1)[1:]).max(axis=2, initial=0.0)
        units = 1 / np.where(useless, 1.0, np.maximum(used, returned))
        flows *= units[:, :, None, None]
        retained, physical = np.flatnonzero(kept[:goods]), int(kept.sum())
        return cls(
            flows,
            units,
            useless,
            retained,
            contracts,
            count=units.shape[1],
            retention=slice(0, len(retained)),
            activities=slice(len(retained), physical),
            physical=slice(0, physical),
            long=slice(physical, physical + len(contracts)),
            short=slice(physical + len(contracts), physical + 2 * len(contracts)),
        )

    @property
    def technologies(self) -> Array:
        return self.flows[:, self.physical]
