"""Signs, limits, budgets and markets, added up in exact fractions so that no large position hides an error."""

from fractions import Fraction

import numpy as np

PENNILESS_MEANS = 1e-3
"""The least means of an agent at a node where it owns nothing, as a part of its usual wealth."""
MOST_ON_CREDIT = 1e3
"""One who may owe a good can consume any amount at some node. It counts up to this multiple of its usual wealth."""

exact = np.frompyfunc(lambda number: Fraction(number) if number else 0, 1, 1)


def may_be_negative(agent):
    """By good."""
    return getattr(agent.utility, "may_be_negative", np.zeros(agent.endowment.shape[1], bool))


class Accounts:
    """The value of everything at a candidate's prices. Tables are by node, and their first axis is the node's."""

    def __init__(self, economy, candidate):
        self.economy, self.plans = economy, candidate.plans
        self.net = candidate.net if candidate.firms else np.zeros((len(economy.firms), *candidate.p.shape))
        self.parents = np.asarray(economy.parents)
        self.is_inner = np.isin(np.arange(len(self.parents)), self.parents)
        self.p, self.q = candidate.p.copy(), candidate.q_by_node * self.is_inner[:, None]
        self.p[0] *= economy.consumption_today
        self.is_long_lived = np.array([contract.life == "long" for contract in economy.contracts], bool)

        self.flows = [self._goods_flows(*pair) for pair in zip(economy.agents, self.plans, strict=True)]
        self.dividends = self._dividends()
        primary = sum(Fraction(agent.count) * has for agent, (has, _) in zip(economy.agents, self.flows, strict=True))
        self.excess_supply = primary + self.dividends + exact(self.net).sum(axis=0)
        self.excess_supply -= sum(
            Fraction(a.count) * uses for a, (_, uses) in zip(economy.agents, self.flows, strict=True)
        )
        primary = (primary + abs(self.dividends)).astype(float)
        self.node_values = (self.p * primary).sum(axis=1)
        # Firms may pass goods round at any scale, so their output counts only up to the value of all else.
        most = np.divide(self.node_values[:, None], self.p, out=np.full_like(self.p, np.inf), where=self.p > 0)
        self.supply = primary + np.minimum(np.maximum(self.net, 0).sum(axis=0), most)
        self.means = [self._means(*pair) for pair in zip(economy.agents, self.plans, strict=True)]

    def payoffs(self, number=np.asarray):
        """What a unit of each contract brought into a node is worth there. Today, that is its price."""
        delivered = (number(self.economy.deliveries) * number(self.p[1:])).sum(axis=2).T
        return np.vstack([number(self.q[0]), delivered + number(self.q[1:] * self.is_long_lived)])

    def profits(self, index, number=np.asarray):
        """Those paid to one head of an agent."""
        shares = np.array([firm.owners[index] / self.economy.agents[index].count for firm in self.economy.firms])
        return (number(shares)[:, None, None] * number(self.net) * number(self.p)).sum(axis=(0, 2))

    def violations(self, tol):
        if (self.p < 0).any():
            return ["sign: a spot price is negative"]
        found = [each for index in range(len(self.plans)) for each in self._violations_of_agent(index, tol)]
        excess = self.excess_supply.astype(float)
        is_free = self.p * self.supply <= tol * self.node_values[:, None]
        for node, good in np.argwhere((abs(excess) > tol * self.supply) & ~(is_free & (excess > 0))):
            off = f"{excess[node, good]:.3g} of {self.supply[node, good]:.3g}"
            found.append(f"market: good {good} at node {node} is off by {off}")
        imbalance = self._held_in_all() - self._supply_of_contracts()
        # Contracts may be in zero supply, so an imbalance is valued against the goods at the nodes where it pays.
        is_off = abs(self.payoffs() * imbalance[self.parents].astype(float)) > tol * self.node_values[:, None]
        for state, contract in np.argwhere(is_off[1:]):
            found.append(f"market: contract {contract} does not clear at node {self.parents[state + 1]}")
        return found

    def _violations_of_agent(self, index, tol):
        agent, plan, (has, uses) = self.economy.agents[index], self.plans[index], self.flows[index]
        allowed, portfolio = tol * self.means[index], _portfolio(plan)
        brought = np.vstack([exact(agent.holdings), portfolio[self.parents[1:]]])
        unspent = (exact(self.p) * (has - uses)).sum(axis=1) + self.profits(index, exact)
        unspent += (self.payoffs(exact) * brought - exact(self.q) * portfolio).sum(axis=1)
        for node in np.flatnonzero(abs(unspent) > allowed):
            yield f"budget: {agent.name} leaves {float(unspent[node]):.3g} at node {node}, beyond {allowed[node]:.3g}"

        def below(table):
            return np.maximum(-table, 0)

        goods = below(plan.consumption) * ~may_be_negative(agent) + below(plan.retention)
        negative = (self.p * goods).sum(axis=1)
        negative += self._value_of_positions(below(plan.long_by_node) + below(plan.short_by_node))
        for activity, levels in zip(agent.activities, below(plan.activities_by_node).T, strict=True):
            negative += levels * (self.p @ activity.input)
            negative[1:] += levels[self.parents[1:]] * (self.p[1:] * activity.output).sum(axis=1)
        if (negative > allowed).any():
            yield f"sign: the plan of {agent.name} has a negative entry"
        beyond = below(plan.portfolio_by_node - agent.min_holding) + below(agent.max_holding - plan.portfolio_by_node)
        if (self._value_of_positions(beyond * self.is_inner[:, None]) > allowed).any():
            yield f"limit: a position of {agent.name} is beyond its limit"

    def _value_of_positions(self, positions):
        """The most that one of them costs or pays at each node, whatever the sign. A sale brings in less than q."""
        values = np.minimum(abs(self.q), abs(self.q - self.p @ self.economy.issuing_costs.T)) * positions
        values[1:] = np.maximum(values[1:], abs(self.payoffs()[1:]) * positions[self.parents[1:]])
        return values.max(axis=1, initial=0)

    def _goods_flows(self, agent, plan):
        """What one agent has and what it uses, node × good, without the deliveries of contracts."""
        has, uses, before = exact(agent.endowment), exact(plan.consumption) + exact(plan.retention), self.parents[1:]
        if agent.storage.any():
            has[1:] += (exact(agent.storage) * exact(plan.retention[before])[:, None]).sum(axis=2)
        if self.economy.issuing_costs.any():
            uses += exact(plan.short_by_node) @ exact(self.economy.issuing_costs)
        for activity, levels in zip(agent.activities, exact(plan.activities_by_node).T, strict=True):
            has[1:] += levels[before, None] * exact(activity.output)
            uses += levels[:, None] * exact(activity.input)
        return has, uses

    def _held_in_all(self):
        return sum(
            Fraction(a.count) * _portfolio(plan) for a, plan in zip(self.economy.agents, self.plans, strict=True)
        )

    def _supply_of_contracts(self):
        today = sum(Fraction(agent.count) * exact(agent.holdings) for agent in self.economy.agents)
        return np.vstack([today, *[today * self.is_long_lived] * (len(self.parents) - 1)])

    def _dividends(self):
        dividends = exact(np.zeros_like(self.p))
        for contract, supply in zip(self.economy.contracts, self._supply_of_contracts().T, strict=True):
            dividends[1:] += supply[self.parents[1:], None] * exact(contract.delivery)
        return dividends

    def _means(self, agent, plan):
        """By node, the value of the agent's endowment or of what it consumes, whichever is larger.

        Retention counts as consumed unless it is stored. Usual wealth is the agent's largest share of any node's goods,
        taken of this node's.
        """
        is_stored = self.is_inner[:, None] & agent.storage.any(axis=(0, 1))
        consumed = (self.p * (np.maximum(plan.consumption, 0) + plan.retention * ~is_stored)).sum(axis=1)
        owned, has_goods = (self.p * agent.endowment).sum(axis=1), self.node_values > 0
        shares = (owned if owned.any() else consumed)[has_goods] / self.node_values[has_goods]
        usual = (shares.max() or 1 / self.economy.counts.sum()) * self.node_values
        if may_be_negative(agent).any():
            consumed = np.minimum(consumed, MOST_ON_CREDIT * usual)
        means = np.maximum(np.where(owned > 0, owned, PENNILESS_MEANS * usual), consumed)
        if not self.economy.consumption_today:
            means[0] = self._means_without_goods(agent, plan, means)
        return means

    def _means_without_goods(self, agent, plan, means):
        """The price of enough of the first contract to pay tomorrow's means, or of one off its limits if cheaper."""
        tomorrow = self.parents == 0
        payoffs = self.payoffs()[tomorrow]
        with np.errstate(divide="ignore", invalid="ignore"):
            prices = self.q[0] * means[tomorrow].max() / abs(payoffs).max(axis=0)
        is_open = (agent.min_holding < plan.portfolio) & (plan.portfolio < agent.max_holding)
        is_open &= (payoffs >= 0).all(axis=0) & (prices > 0)
        return min(prices[0], prices[is_open].max() if is_open.any() else np.inf)


def _portfolio(plan):
    return exact(plan.long_by_node) - exact(plan.short_by_node)
