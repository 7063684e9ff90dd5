"""What `equilibrium` guarantees at tolerance tol, checked with none of geicheck's code.

1. Every market clears to within tol of its supply, except that a free good may be left over.
2. At every node each agent's plan costs what the agent has, to within tol of its means there.
3. No plan that the agent could afford, after a fee of tol on all that it buys and sells, is better than its own by
   more than tol of its wealth.

The first two are added up in exact fractions, so that no large position hides an error in rounding. For the third,
CVXPY proposes a plan, which counts only once NumPy has found it affordable and better.
"""

import warnings
from dataclasses import dataclass, field
from fractions import Fraction

import cvxpy as cp
import numpy as np

from tests.guarantee.preferences import SharesUtility

PENNILESS_MEANS = 1e-3
"""The least means of an agent at a node where it owns nothing, as a part of its usual wealth."""
RESOLUTION = 1e-6
"""The part of wealth by which CVXPY's optimal value may be off."""
ACCURACY = dict.fromkeys(("tol_gap_abs", "tol_gap_rel", "tol_feas"), RESOLUTION / 10)
ROUNDING = 1e-14
"""The relative error of a sum of utilities or of payments in doubles."""
LARGEST_TRADE = 1e3
"""The search for a better plan stops at this multiple of the agent's means, so that an arbitrage has a best size."""
SOLVER_SETTINGS = ({}, {"max_step_fraction": 0.8}, {"max_step_fraction": 0.5, "equilibrate_enable": False})
"""Clarabel's settings, tried in turn. Shorter steps get past its stalls on power cones."""

exact = np.frompyfunc(lambda number: Fraction(number) if number else 0, 1, 1)


@dataclass
class Opinion:
    violations: list = field(default_factory=list)
    """Each begins with `sign`, `market`, `budget` or `optimality`."""
    undecided: list = field(default_factory=list)
    """The agents whose problems CVXPY could not settle."""


def examine(economy, candidate, tol):
    """The oracle's opinion. Optimality is examined only if the accounts are in order."""
    opinion = Opinion(accounting_violations(economy, candidate, tol))
    if opinion.violations:
        return opinion
    for agent, plan in zip(economy.agents, candidate.plans, strict=True):
        gain = AgentProblem(economy, candidate, agent, plan).gain(tol)
        if gain is None:
            opinion.undecided.append(agent.name)
        elif gain > tol:
            opinion.violations.append(f"optimality: {agent.name} can gain {gain:.3g} of its wealth")
    return opinion


def means(economy, agent, plan, p):
    """By node, the value of the agent's endowment or of what it consumes, whichever is larger.

    Retention counts as consumed unless it is stored. Usual wealth is the agent's largest share of any node's
    endowments, taken of this node's.
    """
    owned = (p * agent.endowment).sum(axis=1)
    everything = (p * np.tensordot(economy.counts, economy.endowments, axes=1)).sum(axis=1)
    usual = (owned[everything > 0] / everything[everything > 0]).max() * everything
    consumed = plan.consumption + plan.retention
    consumed[0] = np.where(agent.storage.any(axis=(0, 1)), plan.consumption[0], consumed[0])
    return np.maximum(np.where(owned > 0, owned, PENNILESS_MEANS * usual), (p * consumed).sum(axis=1))


def accounting_violations(economy, candidate, tol):
    """What is wrong with signs, budgets and markets."""
    if (candidate.p < 0).any():
        return ["sign: a spot price is negative"]
    p = exact(candidate.p)
    payoffs = np.vstack([-exact(candidate.q), (exact(economy.deliveries) * p[1:]).sum(axis=2).T])
    violations, supply, excess_supply, net_positions = [], 0, 0, 0
    for agent, plan in zip(economy.agents, candidate.plans, strict=True):
        has, uses = _goods_flows(economy, agent, plan)
        portfolio, count = exact(plan.long) - exact(plan.short), Fraction(agent.count)
        supply += count * has
        excess_supply += count * (has - uses)
        net_positions += count * portfolio
        allowed = tol * means(economy, agent, plan, candidate.p)
        unspent = (p * (has - uses)).sum(axis=1) + payoffs @ portfolio
        for node in np.flatnonzero(abs(unspent) > allowed):
            violations.append(
                f"budget: {agent.name} leaves {float(unspent[node]):.3g} at node {node}, beyond {allowed[node]:.3g}"
            )
        if (_value_of_negative_entries(economy, candidate, agent, plan) > allowed).any():
            violations.append(f"sign: the plan of {agent.name} has a negative entry")

    supply, excess_supply = supply.astype(float), excess_supply.astype(float)
    node_values = (candidate.p * supply).sum(axis=1)
    is_free = candidate.p * supply <= tol * node_values[:, None]
    for node, good in np.argwhere((abs(excess_supply) > tol * supply) & ~(is_free & (excess_supply > 0))):
        violations.append(
            f"market: good {good} at node {node} is off by {excess_supply[node, good]:.3g} of {supply[node, good]:.3g}"
        )
    # Contracts are in zero supply, so an imbalance is measured by what it costs and pays against the goods there.
    for contract in np.flatnonzero((abs(payoffs * net_positions) > tol * node_values[:, None]).any(axis=0)):
        violations.append(f"market: contract {contract} is off by {float(net_positions[contract]):.3g}")
    return violations


def _goods_flows(economy, agent, plan):
    """What one agent has and what it uses, node × good, without the deliveries of contracts."""
    has, uses = exact(agent.endowment), exact(plan.consumption) + exact(plan.retention)
    has[1:] += exact(agent.storage) @ exact(plan.retention[0])
    uses[0] += exact(plan.short) @ exact(economy.issuing_costs)
    for activity, level in zip(agent.activities, exact(plan.activities), strict=True):
        has[1:] += level * exact(activity.output)
        uses[0] += level * exact(activity.input)
    return has, uses


def _value_of_negative_entries(economy, candidate, agent, plan):
    goods = np.maximum(-plan.consumption, 0) + np.maximum(-plan.retention, 0)
    paid, received = _linear_choices(economy, candidate, agent)
    levels = np.concatenate([plan.long, plan.short, plan.activities, plan.retention[0]])
    return (candidate.p * goods).sum(axis=1) + np.maximum(paid, received) @ np.maximum(-levels, 0)


def _linear_choices(economy, candidate, agent):
    """What is paid and received, node × choice, per unit of a purchase, a sale, an activity and a good stored."""
    p, q = candidate.p, candidate.q

    def column(today, deliveries):
        return np.concatenate([[today], (p[1:] * deliveries).sum(axis=1)])

    contracts = list(zip(q, economy.contracts, strict=True))
    pairs = [(column(price, 0), column(0, one.delivery)) for price, one in contracts]
    pairs += [(column(p[0] @ one.issuing_cost, one.delivery), column(price, 0)) for price, one in contracts]
    pairs += [(column(p[0] @ one.input, 0), column(0, one.output)) for one in agent.activities]
    pairs += [(column(price, 0), column(0, agent.storage[:, :, good])) for good, price in enumerate(p[0])]
    return np.transpose(pairs, (1, 2, 0))


class AgentProblem:
    """max U(c, w) over the plans that one agent can afford at the candidate's prices."""

    def __init__(self, economy, candidate, agent, plan):
        self.utility, self.p = SharesUtility(agent), candidate.p
        self.own = np.maximum(plan.consumption, 0), np.maximum(plan.retention, 0)
        self.means, self.income = means(economy, agent, plan, self.p), (self.p * agent.endowment).sum(axis=1)
        self.paid, self.received = _linear_choices(economy, candidate, agent)
        self.storage_returns = self.received[:, -len(economy.goods) :]

    def marginal_utilities(self):
        """μ by node: what one more unit of income gives when it is spent as the rest is."""
        spending = (self.p * sum(self.own)).sum(axis=1)
        spending = np.where(spending > 0, spending, self.means)
        mu = self.utility.radial_derivative(*self.own) / spending
        mu[0] += mu[1:] @ self.storage_returns[1:] @ self.own[1][0] / spending[0]
        return mu

    def gain(self, fee):
        """The gain, as a part of wealth, from the best affordable plan found. None if CVXPY cannot tell."""
        own = self.utility.by_node(*self.own)
        is_ruined = np.isinf(own).any()
        reference = self.utility.reference_bundle(self.p, self.means)
        # A plan of utility −∞ has no marginal utilities, and any finite plan beats it.
        wealth = (
            self.utility.radial_derivative(reference, reference).sum()
            if is_ruined
            else self.marginal_utilities() @ self.means
        )
        if wealth == 0:
            return 0.0 if self.utility.radial_derivative(reference, reference).sum() == 0 else None
        for proposal, is_optimal in self._proposals(reference, wealth, fee):
            affordable = self._made_affordable(*proposal, fee)
            if affordable is None or np.isinf(found := self.utility.by_node(*affordable)).any():
                continue
            gain = ((found - own).sum() - ROUNDING * abs(found).sum()) / wealth
            promised = (self.utility.by_node(*proposal[:2]) - own).sum() / wealth
            if gain > fee or (is_optimal and promised <= fee + RESOLUTION):
                return gain
        return None

    def _outlays(self, fee):
        """The net cost of a unit of each linear choice, node × choice."""
        return (1 + fee) * self.paid - (1 - fee) * self.received

    def _proposals(self, reference, wealth, fee):
        """CVXPY's consumption, retention and linear choices, and whether it calls them optimal, for each setting."""
        nodes, goods = np.nonzero(reference)
        outlays = self._outlays(fee) / self.means[:, None]
        sizes = abs(outlays).max(axis=0)
        sizes[sizes == 0] = 1
        costs = np.zeros((len(reference), len(nodes)))
        costs[nodes, np.arange(len(nodes))] = (1 + fee) * (self.p * reference)[nodes, goods]
        returns = (1 - fee) * self.storage_returns[:, goods] * reference[nodes, goods] * (nodes == 0)

        c, levels = cp.Variable(len(nodes)), cp.Variable(len(sizes))
        w = cp.Variable(len(nodes)) if self.utility.enjoys_retention else None
        spent = costs / self.means[:, None] @ c + outlays / sizes @ levels
        if w is not None:
            spent += (costs - returns) / self.means[:, None] @ w
        choices = cp.hstack([x for x in (c, w, levels) if x is not None])
        objective, cones = self.utility.concave_model(reference, c, w, wealth)
        limits = [spent <= self.income / self.means, choices >= 0, choices / LARGEST_TRADE <= 1]
        problem = cp.Problem(cp.Maximize(objective), cones + limits)

        def bundles(multiples):
            table = np.zeros_like(reference)
            if multiples is not None:
                table[nodes, goods] = np.maximum(multiples.value, 0) * reference[nodes, goods]
            return table

        for settings in SOLVER_SETTINGS:
            try:
                with warnings.catch_warnings():
                    warnings.filterwarnings("ignore", "Solution may be inaccurate")
                    problem.solve(solver=cp.CLARABEL, warm_start=False, **ACCURACY, **settings)
            except cp.SolverError:
                continue
            if c.value is not None:
                yield (bundles(c), bundles(w), np.maximum(levels.value, 0) / sizes), problem.status == cp.OPTIMAL

    def _made_affordable(self, c, w, levels, fee):
        """Consumption and retention, cut back until every budget holds with room for rounding. None if that fails."""
        prices = (1 + fee + ROUNDING) * self.p
        left = self.income * (1 - ROUNDING) - self._outlays(fee + ROUNDING) @ levels
        c, w = c.copy(), w.copy()
        for node in range(len(c)):
            available = left[node] + (1 - fee - ROUNDING) * self.storage_returns[node] @ w[0]
            if available < 0:
                return None
            cost = prices[node] @ (c[node] + w[node])
            if cost > available:
                c[node] *= available / cost
                w[node] *= available / cost
        return c, w
