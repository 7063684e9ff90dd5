"""What `equilibrium` guarantees at tolerance tol, checked with none of the parties' code.

1. Every market clears to within tol of its supply, except that a free good may be left over.
2. At every node each agent's plan costs what the agent has, and keeps to its limits, to within tol of its means there.
3. No plan that the agent could afford, after a fee of tol on all that it buys and sells, is better than its own by
   more than tol of its wealth. Its own may first be corrected by up to tol of its means in each amount. In a tree this
   holds from every node on.
4. Each firm can make what it says, and after the same fee no other plan is more profitable.

The first two are accounting. For the third, tol of the means is taken out of every budget, and an optimiser proposes
plans: CVXPY under `shares`, and cutting planes for a formula. One counts once NumPy has found it affordable and better.
"""

from dataclasses import dataclass, field

import numpy as np

from tests.guarantee.accounts import Accounts
from tests.guarantee.budget_sets import ROUNDING, BudgetSet
from tests.guarantee.cutting_planes import ascend
from tests.guarantee.formulas import Formula
from tests.guarantee.preferences import SharesUtility
from tests.guarantee.profits import firm_fault

RESOLUTION = 1e-6
"""The part of wealth by which an optimiser's bound may be off."""
SLIGHT = 1e-2
"""A node with less than this part of the weight of the last root above it is examined as a root of its own."""


@dataclass
class Opinion:
    violations: list = field(default_factory=list)
    """Each begins with `sign`, `limit`, `market`, `budget`, `optimality` or `firm`."""
    undecided: list = field(default_factory=list)
    """The agents and firms whose problems could not be settled."""


def examine(economy, candidate, tol):
    """The oracle's opinion. Optimality is examined only if the accounts are in order."""
    accounts = Accounts(economy, candidate)
    opinion = Opinion(accounts.violations(tol))
    if opinion.violations:
        return opinion
    faults = [("optimality", agent, agent_fault(accounts, index, tol)) for index, agent in enumerate(economy.agents)]
    faults += [("firm", firm, firm_fault(accounts, index, tol)) for index, firm in enumerate(economy.firms)]
    opinion.violations = [f"{kind}: {who.name} {fault}" for kind, who, fault in faults if fault]
    opinion.undecided = [who.name for _, who, fault in faults if fault is None]
    return opinion


def node_weights(agent, parents, consumption_today=True, root=0):
    """As seen from `root`."""
    weights = np.eye(len(parents))[root]
    for node in range(root + 1, len(parents)):
        weights[node] = weights[parents[node]] * agent.discount * agent.beliefs[node - 1]
    weights[0] *= consumption_today
    return weights


def agent_fault(accounts, index, tol):
    """What is wrong with the agent's plan: "" if nothing is, and None if the optimiser cannot tell."""
    weights, faults = node_weights(accounts.economy.agents[index], accounts.parents), []
    last_root = np.zeros(len(weights), int)
    for node, parent in enumerate(accounts.parents):
        if node == 0 or (accounts.is_inner[node] and 0 < weights[node] < SLIGHT * weights[last_root[parent]]):
            faults.append(_fault_from(node, accounts, index, tol))
            last_root[node] = node
        else:
            last_root[node] = last_root[parent]
    return next(filter(None, faults), None if None in faults else "")


def _fault_from(root, accounts, index, tol):
    is_open = np.arange(len(accounts.parents)) == root
    for node in range(root + 1, len(is_open)):
        is_open[node] = is_open[accounts.parents[node]]
    budget = BudgetSet(accounts, index, tol, is_open)
    weights = node_weights(budget.agent, accounts.parents, accounts.economy.consumption_today, root)
    if hasattr(budget.agent.utility, "shares"):
        utility = SharesUtility(budget.agent.utility, weights)
        level, search = utility.terms((budget.own + tol * budget.sizes)[None])[0], _search_by_cvxpy
    else:
        utility = Formula(budget.agent.utility, weights, budget.agent.beliefs, accounts.parents, root)
        level, search = _corrected_utility(utility, budget), _search_by_cutting_planes
    if np.isnan(level).any():
        return "has a plan outside the domain of its utility"
    is_ruined = np.isinf(level).any()
    for gain, bound in search(utility, budget, np.where(np.isinf(level), 0, level)):
        if is_ruined and gain > -np.inf:
            return "has a utility of −∞, and can afford better"
        if gain > 0:
            return f"can gain {gain:.3g} of its wealth at node {root} more than is allowed"
        if bound <= RESOLUTION and not is_ruined:
            return ""
    return None


def _corrected_utility(utility, budget):
    """Each term at the best of a few corrections: none, more of everything, or more of all but one amount."""
    step = budget.tol * budget.sizes
    signs = np.vstack([np.zeros(step.size), np.ones(step.size), 1 - 2 * np.eye(step.size)]).reshape(-1, *step.shape)
    plans = budget.own + signs * step
    terms = utility.terms(np.where(budget.may_owe, plans, np.maximum(plans, 0)))
    return np.fmax.reduce(terms)


def _search_by_cutting_planes(utility, budget, level):
    """Yields the gain from the best affordable plan so far, and a bound on any gain, as parts of wealth."""
    region, own = budget.region(np.hstack(budget.agent.utility.depends_on), budget.units)
    unit = _utility_of_wealth(utility, budget)
    for gains, bound in ascend(utility, region, own, level, np.full(len(level), unit)):
        yield gains.sum(axis=1).max() - ROUNDING * abs(level).sum() / unit, bound.sum()


def _utility_of_wealth(utility, budget):
    """Σ |∂U/∂x| |x|, a little way from the agent's plan. It only sets the unit in which the search works."""
    for distance in (0.01, 1, 100):
        amounts = budget.own + distance * budget.units
        terms, slopes = utility.terms_and_slopes(amounts[None])
        unit = abs(slopes[0]).sum(axis=0) @ (abs(budget.own) + distance * budget.units).ravel()
        if np.isfinite(terms).all() and 0 < unit < np.inf:
            return unit
    return 1.0


def _search_by_cvxpy(utility, budget, level):
    reference = utility.reference_bundle(budget.accounts.p, budget.means)
    region, _ = budget.region(reference > 0, np.where(reference > 0, reference, budget.units))
    spent = (budget.prices * budget.own).sum(axis=1, keepdims=True)
    typical = np.where(spent > 0, budget.own + RESOLUTION * reference, reference)
    unit = utility.radial_derivative(typical).sum() or 1.0
    for point, is_optimal in utility.proposals(region, reference, unit):
        affordable, is_affordable = region.cut_back(point[None])
        found, promised = (utility.terms(region.amounts(np.vstack([affordable, point]))) - level).sum(axis=1) / unit
        gain = found - ROUNDING * abs(level).sum() / unit if is_affordable[0] else -np.inf
        yield gain, promised if is_optimal and promised > -np.inf else np.inf
