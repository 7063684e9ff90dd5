"""An economy and a claimed equilibrium of it, as plain arrays that are easy to change."""

from dataclasses import dataclass

import numpy as np

from geicheck import Economy
from geicheck._core.candidate import Candidate, Plan

CHOICES = ("consumption", "retention", "levels", "long", "short")


@dataclass
class Household:
    """One type of agent, with its plan."""

    count: float
    endowment: np.ndarray
    weights: np.ndarray
    """discount × belief, by state."""
    shares: np.ndarray
    utility: dict
    """The other keys of its utility."""
    storage: np.ndarray
    inputs: np.ndarray
    """activity × good."""
    outputs: np.ndarray
    """activity × state × good."""
    consumption: np.ndarray
    retention: np.ndarray
    levels: np.ndarray
    long: np.ndarray
    short: np.ndarray

    @classmethod
    def of(cls, agent, plan):
        keys = ("elasticity", "risk_aversion", "bliss", "retention_weight", "retention")
        nodes, goods = agent.endowment.shape
        return cls(
            agent.count,
            np.array(agent.endowment),
            agent.discount * agent.beliefs,
            np.array(agent.utility.shares),
            {key: getattr(agent.utility, key) for key in keys if getattr(agent.utility, key) is not None},
            np.array(agent.storage),
            np.reshape([one.input for one in agent.activities], (-1, goods)),
            np.reshape([one.output for one in agent.activities], (-1, nodes - 1, goods)),
            *map(np.array, (plan.consumption, plan.retention, plan.activities, plan.long, plan.short)),
        )

    def trade(self, change):
        """Add to the net positions, and keep any that offset each other."""
        offsetting, net = np.minimum(self.long, self.short), self.long - self.short + change
        self.long, self.short = offsetting + np.maximum(net, 0), offsetting + np.maximum(-net, 0)

    def add_activity(self, used, output, level):
        self.inputs, self.outputs = np.vstack([self.inputs, used]), np.concatenate([self.outputs, [output]])
        self.levels = np.append(self.levels, level)

    def entries(self, name):
        return {
            "name": name,
            "count": self.count,
            "endowment": self.endowment,
            "discount": self.weights.sum(),
            "beliefs": self.weights / self.weights.sum(),
            "utility": self.utility | {"shares": self.shares},
            "storage": self.storage,
            "activities": [
                {"name": f"activity{k}", "input": self.inputs[k], "output": self.outputs[k]}
                for k in range(len(self.levels))
            ],
        }


@dataclass
class Claim:
    p: np.ndarray
    q: np.ndarray
    deliveries: np.ndarray
    issuing_costs: np.ndarray
    households: list

    @classmethod
    def of(cls, economy, candidate):
        tables = map(np.array, (candidate.p, candidate.q, economy.deliveries, economy.issuing_costs))
        return cls(*tables, [Household.of(*pair) for pair in zip(economy.agents, candidate.plans, strict=True)])

    def economy(self):
        return Economy.from_dict(
            {
                "goods": [f"good{good}" for good in range(self.p.shape[1])],
                "states": [f"state{node}" for node in range(1, len(self.p))],
                "contracts": [
                    {"name": f"contract{j}", "delivery": self.deliveries[j], "issuing_cost": self.issuing_costs[j]}
                    for j in range(len(self.q))
                ],
                "agents": [one.entries(f"agent{i}") for i, one in enumerate(self.households)],
            }
        )

    def candidate(self):
        plans = [
            Plan(f"agent{i}", *(getattr(one, choice).copy() for choice in CHOICES))
            for i, one in enumerate(self.households)
        ]
        return Candidate(self.p.copy(), self.q.copy(), None, tuple(plans))

    @property
    def payoffs(self):
        """node × contract, with −q today."""
        return np.vstack([-self.q, (self.deliveries * self.p[1:]).sum(axis=2).T])

    @property
    def costless(self):
        """The contracts without an issuing cost."""
        return np.flatnonzero(~self.issuing_costs.any(axis=1))

    def spending(self, one):
        return (self.p * (one.consumption + one.retention)).sum(axis=1)

    def position_unit(self, one):
        """For each contract, the position that costs or pays at most what the household spends, at every node."""
        return 1 / (abs(self.payoffs) / abs(self.spending(one))[:, None]).max(axis=0)

    def leftovers(self, one):
        """Goods that the household has and does not use, node × good."""
        left = one.endowment - one.consumption - one.retention
        left[0] -= one.levels @ one.inputs + one.short @ self.issuing_costs
        left[1:] += one.storage @ one.retention[0] + np.tensordot(one.levels, one.outputs, axes=1)
        return left

    def unspent(self, one):
        return (self.p * self.leftovers(one)).sum(axis=1) + self.payoffs @ (one.long - one.short)

    def excess_supply(self):
        return sum(one.count * self.leftovers(one) for one in self.households)

    def add_good(self, prices):
        """A good that nobody has, wants or uses."""

        def widened(table, axes=1):
            return np.pad(table, [(0, 0)] * (table.ndim - axes) + [(0, 1)] * axes)

        self.p = np.column_stack([self.p, prices])
        self.deliveries, self.issuing_costs = widened(self.deliveries), widened(self.issuing_costs)
        for one in self.households:
            one.storage = widened(one.storage, axes=2)
            for table in ("endowment", "shares", "inputs", "outputs", "consumption", "retention"):
                setattr(one, table, widened(getattr(one, table)))

    def add_contract(self, delivery, price):
        """A contract without an issuing cost, which nobody holds."""
        self.q, self.deliveries = np.append(self.q, price), np.concatenate([self.deliveries, [delivery]])
        self.issuing_costs = np.pad(self.issuing_costs, [(0, 1), (0, 0)])
        for one in self.households:
            one.long, one.short = np.append(one.long, 0), np.append(one.short, 0)
