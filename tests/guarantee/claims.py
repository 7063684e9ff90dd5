"""An economy and a claimed equilibrium of it, as plain arrays that are easy to change.

Every table that can differ by node has a row for each node, or for each state. Choices at the last nodes are 0.
"""

import re
from dataclasses import dataclass

import numpy as np

from geicheck import Economy
from geicheck._core.candidate import Candidate, Plan

CHOICES = ("consumption", "retention", "levels", "long", "short")
POSITIONS = ("holdings", "min_holding", "max_holding")


def widened(table, axes=1, value=0.0):
    """With one more entry along each of the last axes."""
    wide = np.full((*table.shape[:-axes], *(size + 1 for size in table.shape[-axes:])), value, float)
    wide[(..., *[slice(-1)] * axes)] = table
    return wide


def _by_node(entry, nodes):
    """A list by node gets a row for today, if it was written without."""
    return [entry[0], *entry][-nodes:] if isinstance(entry, list) else entry


def _formula_by_node(written, nodes):
    entries = {key: _by_node(entry, nodes) if key == "formula" else entry for key, entry in written.items()}
    if "parameters" in written:
        entries["parameters"] = {name: _by_node(entry, nodes) for name, entry in written["parameters"].items()}
    return entries


def formula_at(entries, nodes):
    """The keys of a formula, with its lists by node cut to these nodes."""

    def chosen(entry):
        return [entry[node] for node in nodes] if isinstance(entry, list) else entry

    entries = {key: chosen(entry) if key == "formula" else entry for key, entry in entries.items()}
    if "parameters" in entries:
        entries["parameters"] = {name: chosen(entry) for name, entry in entries["parameters"].items()}
    return entries


def rewrite(entries, change):
    """Apply `change` to the text of a formula, or to that at each node."""
    for key in entries.keys() & {"formula", "lifetime"}:
        entries[key] = list(map(change, entries[key])) if isinstance(entries[key], list) else change(entries[key])


def in_units(text, factors):
    """The same function, when the number for each good in `factors` is that many times as large."""
    amount = r"kept\((\w+)\)|\b(\w+)\b(?!\()"

    def divided(match):
        factor = factors.get(match[1] or match[2], 1)
        return match[0] if factor == 1 else f"({match[0]} / {float(factor)!r})"

    return re.sub(amount, divided, text)


@dataclass
class Household:
    """One type of agent, with its plan."""

    count: float
    endowment: np.ndarray
    discount: float
    beliefs: np.ndarray
    shares: np.ndarray
    """Under a formula, 1 for the goods that it may want."""
    utility: dict
    """The other keys of its utility."""
    storage: np.ndarray
    inputs: np.ndarray
    """activity × good."""
    outputs: np.ndarray
    """activity × state × good."""
    ownership: np.ndarray
    """The whole type's share of each firm."""
    holdings: np.ndarray
    min_holding: np.ndarray
    max_holding: np.ndarray
    consumption: np.ndarray
    retention: np.ndarray
    levels: np.ndarray
    long: np.ndarray
    short: np.ndarray

    @classmethod
    def of(cls, agent, written, plan, ownership):
        nodes, goods = agent.endowment.shape
        utility = _formula_by_node(written["utility"], nodes)
        shares = np.array(utility.pop("shares", agent.may_increase_in.consumed), float)
        if hasattr(agent.utility, "shares"):
            utility = {"elasticity": 1, "retention_weight": 0} | utility
            utility |= {} if "bliss" in utility else {"risk_aversion": agent.utility.risk_aversion}
        return cls(
            agent.count,
            np.array(agent.endowment),
            agent.discount,
            np.array(agent.beliefs),
            np.vstack([np.atleast_2d(shares)[[0] * nodes], shares])[-nodes:],
            utility,
            np.array(agent.storage),
            np.reshape([one.input for one in agent.activities], (-1, goods)),
            np.reshape([one.output for one in agent.activities], (len(agent.activities), nodes - 1, goods)),
            np.array(ownership, float),
            *(np.array(getattr(agent, key)) for key in POSITIONS),
            *map(np.array, (plan.consumption, plan.retention, plan.activities_by_node)),
            *map(np.array, (plan.long_by_node, plan.short_by_node)),
        )

    @property
    def has_formula(self):
        return "formula" in self.utility or "lifetime" in self.utility

    @property
    def has_closed_form(self):
        is_named = "intertemporal_elasticity" in self.utility or self.utility.get("risk_aversion") == 0
        return not self.has_formula and not is_named

    @property
    def portfolio(self):
        return self.long - self.short

    def trade(self, change):
        """Add to the net positions, and keep any that offset each other."""
        offsetting, net = np.minimum(self.long, self.short), self.portfolio + change
        self.long, self.short = offsetting + np.maximum(net, 0), offsetting + np.maximum(-net, 0)

    def add_activity(self, used, output, levels):
        self.inputs, self.outputs = np.vstack([self.inputs, used]), np.concatenate([self.outputs, [output]])
        self.levels = widened(self.levels)
        self.levels[:, -1] = levels

    def reweigh(self, factors):
        """Multiply the weight of each state, in an economy of two periods."""
        if len(self.beliefs):
            weights = self.discount * self.beliefs * factors
            self.discount, self.beliefs = weights.sum(), weights / weights.sum()

    def entries(self, nodes):
        """Its keys in an economy file, with rows for these nodes."""
        entries = {"count": self.count, "endowment": self.endowment[nodes], "utility": formula_at(self.utility, nodes)}
        entries["utility"] |= {} if self.has_formula else {"shares": self.shares[nodes]}
        for key, default in zip(POSITIONS, (0, -np.inf, np.inf), strict=True):
            if stated := {f"contract{j}": x for j, x in enumerate(getattr(self, key).tolist()) if x != default}:
                entries[key] = stated
        if len(self.beliefs):
            activities = enumerate(zip(self.inputs, self.outputs, strict=True))
            entries["activities"] = [{"name": f"activity{k}", "input": x, "output": y} for k, (x, y) in activities]
            entries |= {"beliefs": self.beliefs, "storage": self.storage}
            entries |= {} if "lifetime" in self.utility else {"discount": self.discount}
        return entries


@dataclass
class Producer:
    """A firm, with its plan. It has `per_unit`, or else the keys of a formula."""

    per_unit: np.ndarray | None
    formula: dict
    net: np.ndarray

    @classmethod
    def of(cls, firm, written, net):
        if firm.net is not None:
            return cls(np.array(firm.net), {}, np.array(net))
        formula = {key: entry for key, entry in written.items() if key not in ("name", "owners")}
        return cls(None, _formula_by_node(formula, len(net)), np.array(net))


@dataclass
class Claim:
    goods: list
    nodes: list
    parents: np.ndarray
    has_goods: np.ndarray
    """By node. Only today may have none."""
    p: np.ndarray
    q: np.ndarray
    deliveries: np.ndarray
    issuing_costs: np.ndarray
    long_lived: np.ndarray
    households: list
    firms: list

    @classmethod
    def of(cls, economy, candidate):
        data, has_goods = economy.to_dict(), np.append(economy.consumption_today, np.ones(len(economy.states), bool))
        ownership = np.reshape([firm.owners for firm in economy.firms], (-1, len(economy.agents))).T
        tables = (candidate.p, candidate.q_by_node, economy.deliveries, economy.issuing_costs, economy.long_lived)
        return cls(
            list(economy.goods),
            list(economy.nodes),
            np.array(economy.parents),
            has_goods,
            *map(np.array, tables),
            [
                Household.of(*row)
                for row in zip(economy.agents, data["agents"], candidate.plans, ownership, strict=True)
            ],
            [Producer.of(*row) for row in zip(economy.firms, data.get("firms", []), candidate.net, strict=True)],
        )

    def data(self):
        """The keys of an economy file."""
        nodes = np.flatnonzero(self.has_goods)
        agents = [{"name": f"agent{i}"} | one.entries(nodes) for i, one in enumerate(self.households)]
        data = {"goods": self.goods, "agents": agents} | ({} if self.has_goods[0] else {"consumption_today": False})
        if self.has_states:
            data["states"] = self.nodes[1:]
            data["contracts"] = [
                {"name": f"contract{j}", "delivery": self.deliveries[j], "issuing_cost": self.issuing_costs[j]}
                | ({"life": "long"} if is_long else {})
                for j, is_long in enumerate(self.long_lived)
            ]
        if self.is_tree:
            data["parents"] = [self.nodes[parent] for parent in self.parents[1:]]
        for f, firm in enumerate(self.firms):
            owners = {f"agent{i}": one.ownership[f] for i, one in enumerate(self.households) if one.ownership[f]}
            technology = formula_at(firm.formula, nodes) or {"net": firm.per_unit[nodes]}
            data.setdefault("firms", []).append(
                {"name": f"firm{f}"} | technology | ({"owners": owners} if owners else {})
            )
        return data

    def economy(self):
        return Economy.from_dict(self.data())

    def candidate(self, economy):
        plans = [
            Plan.from_nodes(economy, f"agent{i}", *(getattr(one, choice).copy() for choice in CHOICES))
            for i, one in enumerate(self.households)
        ]
        p, q = self.p.copy(), self.q.copy()
        if not self.has_goods[0]:
            p[0], q[0] = 1, q[0] / q[0, 0]
        net = np.array([firm.net for firm in self.firms]) if self.firms else None
        return Candidate.from_nodes(economy, p, q, None, plans, net)

    @property
    def has_states(self):
        return len(self.parents) > 1

    @property
    def is_tree(self):
        return (self.parents > 0).any()

    @property
    def is_inner(self):
        return np.bincount(self.parents[1:], minlength=len(self.parents)) > 0

    @property
    def numeraire(self):
        return np.eye(len(self.goods))[0]

    @property
    def payoffs(self):
        """state × contract."""
        return (self.deliveries * self.p[1:]).sum(axis=2).T + self.long_lived * self.q[1:]

    @property
    def unrestricted(self):
        """The contracts that have no issuing cost and no limit."""
        limits = [abs(limit) for one in self.households for limit in (one.min_holding, one.max_holding)]
        return np.flatnonzero(~self.issuing_costs.any(axis=1) & np.isinf(limits).all(axis=0))

    def spending(self, one):
        """By node. Where the household spends nothing, the most that it spends anywhere stands in."""
        spent = (self.p * (abs(one.consumption) + abs(one.retention))).sum(axis=1)
        return np.where(spent > 0, spent, spent.max() or 1.0)

    def position_unit(self, one):
        """Node × contract: the position that costs or pays at most what the household spends, at every node."""
        spending = self.spending(one)[:, None]
        sizes = abs(self.q) / spending
        np.maximum.at(sizes, self.parents[1:], abs(self.payoffs) / spending[1:])
        return np.divide(1, sizes, out=np.zeros_like(sizes), where=sizes > 0)

    def cash_flows(self, portfolio):
        """By node, from positions by node."""
        return np.append(0, (self.payoffs * portfolio[self.parents[1:]]).sum(axis=1)) - (self.q * portfolio).sum(axis=1)

    def delivered(self, portfolio):
        """Goods by node, from positions by node."""
        by_state = np.einsum("sj,jsl->sl", portfolio[self.parents[1:]], self.deliveries)
        return np.vstack([np.zeros(len(self.goods)), by_state])

    def kept_for_life(self, holdings):
        """The positions by node of someone who never trades these holdings."""
        return self.is_inner[:, None] * holdings * (self.long_lived | (self.parents < 0)[:, None])

    def leftovers(self, one):
        """Goods that the household has and does not use, node × good."""
        left = (
            one.endowment - one.consumption - one.retention - one.levels @ one.inputs - one.short @ self.issuing_costs
        )
        left[1:] += np.einsum("slk,sk->sl", one.storage, one.retention[self.parents[1:]])
        left[1:] += np.einsum("sk,ksl->sl", one.levels[self.parents[1:]], one.outputs)
        return left

    def unspent(self, one):
        goods = self.leftovers(one) + sum(
            x / one.count * firm.net for x, firm in zip(one.ownership, self.firms, strict=True)
        )
        unspent = (self.p * goods).sum(axis=1) + self.cash_flows(one.portfolio)
        unspent[0] += self.q[0] @ one.holdings
        return unspent

    def contract_supply(self):
        return self.kept_for_life(sum(one.count * one.holdings for one in self.households))

    def excess_supply(self):
        new_goods = self.delivered(self.contract_supply()) + sum(firm.net for firm in self.firms)
        return new_goods + sum(one.count * self.leftovers(one) for one in self.households)

    def node_values(self):
        return sum(one.count * self.spending(one) for one in self.households)

    def add_good(self, prices):
        """A good that nobody has, wants or uses. Its name is returned."""
        self.goods.append(f"extra{len(self.goods)}")
        self.p = np.column_stack([self.p, prices])
        self.deliveries, self.issuing_costs = widened(self.deliveries), widened(self.issuing_costs)
        for one in self.households:
            one.storage = widened(one.storage, axes=2)
            for table in ("endowment", "shares", "inputs", "outputs", "consumption", "retention"):
                setattr(one, table, widened(getattr(one, table)))
        for firm in self.firms:
            firm.net, firm.per_unit = widened(firm.net), None if firm.formula else widened(firm.per_unit)
        return self.goods[-1]

    def add_contract(self, delivery, prices, long_lived=False):
        """A contract without an issuing cost or limits, which nobody holds."""
        self.q, self.deliveries = (
            np.column_stack([self.q, prices * self.is_inner]),
            np.vstack([self.deliveries, [delivery]]),
        )
        self.issuing_costs, self.long_lived = widened(self.issuing_costs.T).T, np.append(self.long_lived, long_lived)
        for one in self.households:
            one.long, one.short, one.holdings = widened(one.long), widened(one.short), widened(one.holdings)
            one.min_holding, one.max_holding = np.append(one.min_holding, -np.inf), np.append(one.max_holding, np.inf)

    def put_last_contract_first(self):
        by_contract = [self.q.T, self.deliveries, self.issuing_costs, self.long_lived]
        for one in self.households:
            by_contract += [one.long.T, one.short.T, one.holdings, one.min_holding, one.max_holding]
        for table in by_contract:
            table[:] = np.roll(table, 1, axis=0)

    def add_firm(self, technology, net, owner=None):
        """`technology` is the net output per unit, or the keys of a formula."""
        is_formula = isinstance(technology, dict)
        self.firms.append(Producer(None, technology, net) if is_formula else Producer(technology, {}, net))
        for one in self.households:
            one.ownership = np.append(one.ownership, float(one is owner))
