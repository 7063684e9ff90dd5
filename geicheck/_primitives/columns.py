"""Every linear choice that an agent has at a node with children: trading a contract, storing a good, an activity.

One unit of column k, chosen at node n,

    costs   p[n]·takes[k] + positions[k]·q[n]                        there, and
    pays    p[m]·gives[m, k] + positions[k]·(long_lived ∘ q[m])      at each child m.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from geicheck._primitives.agents import Agent
from geicheck._primitives.contracts import Contract
from geicheck._primitives.event_tree import EventTree
from geicheck._support.arrays import Array, Indices, Mask, read_only


class Choices(Protocol):
    """What the columns need of a plan."""

    @property
    def _by_node(self) -> dict[str, Array]: ...


@dataclass(frozen=True, eq=False)
class Columns:
    """The same list for every agent and inner node. An axis of agents has length 1 if they do not differ."""

    contracts: slice
    """One per contract: the position, or the amount bought if the contract has an issuing cost."""
    sold: slice
    """One per contract with an issuing cost: the amount sold."""
    stored: slice
    """One per good: retention, which utility may also value."""
    activities: slice
    """As many as any agent has. An agent with fewer has an upper bound of 0 on the rest."""

    lower: Array
    """Agent × inner node × column, in full."""
    upper: Array
    takes: Array
    """Goods used at the node: agent × column × good."""
    gives: Array
    """Goods that arrive in a state from the choice at its parent: agent × state × column × good."""
    positions: Array
    """Column × contract, so that z = levels @ positions."""
    costly: Indices
    """The contract of each column in `sold`."""
    _inner: Indices

    @property
    def count(self) -> int:
        return self.activities.stop

    @property
    def physical(self) -> Mask:
        """By column: whether what it gives is new goods. A contract only moves goods between agents."""
        return np.arange(self.count) >= self.stored.start

    def levels(self, plans: Sequence[Choices]) -> Array:
        """Agent × inner node × column."""
        levels = np.zeros((len(plans), len(self._inner), self.count))
        for own, plan in zip(levels, plans, strict=True):
            _, retention, activities, long, short = (table[self._inner] for table in plan._by_node.values())
            own[:, self.contracts] = long - short
            own[:, self.costly], own[:, self.sold] = long[:, self.costly], short[:, self.costly]
            own[:, self.stored] = retention
            own[:, self.activities][:, : activities.shape[1]] = activities
        return levels


def columns_of(
    agents: Sequence[Agent], contracts: Sequence[Contract], tree: EventTree, consumption_today: bool
) -> Columns:
    """The numbers are of the same type as the agents'."""
    (nodes, goods), dtype = agents[0].endowment.shape, agents[0].endowment.dtype
    costly = np.flatnonzero([contract.costly for contract in contracts])
    ends = np.cumsum([0, len(contracts), len(costly), goods, max(len(agent.activities) for agent in agents)]).tolist()
    bought, sold, stored, activities = map(slice, ends, ends[1:])
    count = ends[-1]

    positions = np.zeros((count, len(contracts)), dtype)
    positions[bought] = np.eye(len(contracts), dtype=dtype)
    positions[sold] = -positions[costly]

    are_alike = all(agent.storage is agents[0].storage and not agent.activities for agent in agents)
    distinct = agents[:1] if are_alike else agents
    takes = np.zeros((len(distinct), count, goods), dtype)
    gives = np.zeros((len(distinct), nodes - 1, count, goods), dtype)
    for column, contract in enumerate(contracts):
        gives[:, :, column] = contract.delivery
    for column, index in enumerate(costly.tolist(), sold.start):
        takes[:, column] = contracts[index].issuing_cost
        gives[:, :, column] = 0 - contracts[index].delivery
    takes[:, stored] = np.eye(goods, dtype=dtype)
    for index, agent in enumerate(distinct):
        gives[index, :, stored] = agent.storage.swapaxes(1, 2)
        for column, activity in enumerate(agent.activities, activities.start):
            takes[index, column], gives[index, :, column] = activity.input, activity.output

    lower, upper = np.zeros((2, len(agents), 1, count), dtype)
    for bounds, own in ((lower, [a.min_holding for a in agents]), (upper, [a.max_holding for a in agents])):
        bounds[:, 0, bought] = own
    lower[..., sold], upper[..., sold] = np.maximum(0 - upper[..., costly], 0), np.maximum(0 - lower[..., costly], 0)
    lower[..., costly], upper[..., costly] = np.maximum(lower[..., costly], 0), np.maximum(upper[..., costly], 0)
    for index, agent in enumerate(agents):
        upper[index, :, stored.start : activities.start + len(agent.activities)] = np.inf
    if not consumption_today:
        upper = upper.repeat(len(tree.inner), axis=1)
        upper[:, 0, stored.start :] = 0
    lower, upper = (np.broadcast_to(bounds, (len(agents), len(tree.inner), count)) for bounds in (lower, upper))
    takes, gives, positions = map(read_only, (takes, gives, positions))
    return Columns(
        bought, sold, stored, activities, lower, upper, takes, gives, positions, read_only(costly), tree.inner
    )
