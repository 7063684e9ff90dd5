"""From the modified economy back to the original one: p, q, σ and plans."""

import numpy as np

from geicheck._core.candidate import Candidate, Plan
from geicheck._support.arrays import Array
from geicheck._walrasian import state_prices
from geicheck._walrasian.agents import plans_of
from geicheck._walrasian.contracts import Payoffs
from geicheck._walrasian.market import Market, Outcome
from geicheck._walrasian.numerics.interior_point import ZERO
from geicheck._walrasian.stopping import Ending


def recover(market: Market, ending: Ending) -> Candidate:
    """σ is the price p̃ of each node's first good. Then p = p̃ / σ and q = q̃ / σ."""
    outcome, space, data, tree = ending.outcome, market.space, market.data, market.data.tree
    economy, span, sigma = data.economy, outcome.securities.span, outcome.prices.goods[:, 0].copy()
    p = outcome.prices.goods / sigma[:, None]
    p *= ~space.may_be_free | (space.apart(outcome.point.coordinates)[0] > ZERO)
    q = span.payoffs.prices / sigma[tree.inner.span, None]
    plans = plans_of(outcome.agents, p, np.minimum(outcome.point.ranks, span.ranks()), clear=ending.promising)
    net = np.zeros((len(economy.firms), *p.shape))
    for batch, optimum in zip(market.firms, outcome.firms, strict=True):
        net[batch.members] = np.nan_to_num(batch.exact_plans(optimum.variables), posinf=0.0, neginf=0.0)

    found: Array | None = sigma
    if len(market.contracts.frictional):
        # With markups in q, the σ in p̃ need not price the contracts.
        found = _state_prices(market, outcome, p, q, plans) if ending.promising else None
    if not economy.consumption_today:
        unit = q[0, 0] if q[0, 0] > 0 else 1.0
        p[0], q[0], found = 1.0, q[0] / unit, None if found is None else found / unit
    q_by_node = np.vstack([q, np.zeros((tree.leaves.count, q.shape[1]))])[tree.positions]
    by_state = None if found is None else found[tree.positions[1:]]
    return Candidate.from_nodes(economy, p[tree.positions], q_by_node, by_state, plans, net[:, tree.positions])


def _state_prices(market: Market, outcome: Outcome, p: Array, q: Array, plans: tuple[Plan, ...]) -> Array | None:
    """A σ by node that prices every contract, if there is one. `q` is moved to fit it, where it is free to move.

    The state prices of an agent whom no limit or cost holds back will do. Failing those, a linear program looks.
    """
    tree, sigma = market.data.tree, outcome.prices.goods[:, 0]
    payoffs, own = Payoffs.given(market.data, p, q).by_node, _own_state_prices(market, outcome)
    low, high = _price_ranges(market, own, payoffs, p, q, plans)
    one_step, weights = sigma / sigma[tree.parents], market.data.economy.counts * market.units.sizes
    average = np.tensordot(weights, own, axes=1)
    priors = np.where(average > 0, average, one_step)
    for rows, children in tree.siblings:
        prices, paid, lowest, highest = q[rows], payoffs[children], low[rows], high[rows]
        trials = [trial[children] for trial in (*own, priors)]
        if (lowest < highest).any():
            trials.insert(-1, state_prices.fitted(priors[children], paid, prices))
        found = one_step[children]
        for trial in trials:
            if (fits := state_prices.fits(found, paid, prices, prices)).all():
                break
            found = np.where(fits[:, None], found, trial)
        one_step[children] = state_prices.fitted(
            found, paid, np.einsum("nc,ncj->nj", found, paid).clip(lowest, highest)
        )
        missed = ~state_prices.fits(one_step[children], paid, lowest, highest)
        for row, nodes in zip(rows[missed], children[missed], strict=True):
            if (within := state_prices.within(priors[nodes], payoffs[nodes], low[row], high[row])) is None:
                return None
            one_step[nodes] = within
    q[...] = tree.sum_over_children(one_step[:, None] * payoffs).clip(low, high)
    return tree.along_paths(one_step)


def _own_state_prices(market: Market, outcome: Outcome) -> Array:
    """What each agent would pay at the parent for a unit of each node's first good: agent × node."""
    worth = np.zeros(market.data.endowments.shape[:2])
    for optimum in outcome.agents:
        budgets = optimum.system.budgets
        worth[budgets.population.members] = (
            optimum.system.multipliers * outcome.prices.goods[:, 0] / budgets.bundles.cost
        )
    return np.nan_to_num(worth / worth[:, market.data.tree.parents], posinf=0.0, neginf=0.0)


def _price_ranges(
    market: Market, own: Array, payoffs: Array, p: Array, q: Array, plans: tuple[Plan, ...]
) -> tuple[Array, Array]:
    """A costly contract that nobody holds, or has to sell, may take any price at which nobody would:

    the highest valuation by any agent  ≤  q  ≤  the lowest valuation + the cost of issuing.
    """
    data, tree, economy = market.data, market.data.tree, market.data.economy
    held = np.any([plan.long_by_node + plan.short_by_node for plan in plans], axis=0)[tree.order]
    # A long-lived contract's price is also a payoff to those who bought it at the parent.
    is_payoff = economy.long_lived & (np.arange(tree.inner.count) > 0)[:, None]
    is_open = economy.issuing_costs.any(axis=1) & ~held[tree.inner.span] & ~data.holdings.any(axis=0) & ~is_payoff
    if not (is_open := is_open & market.contracts.traded).any():
        return q.copy(), q.copy()
    valuations = tree.sum_over_children(own.T[:, :, None] * payoffs[:, None])
    highest = valuations.min(axis=1) + p[tree.inner.span] @ economy.issuing_costs.T
    return np.where(is_open, np.minimum(valuations.max(axis=1), q), q), np.where(is_open, np.maximum(highest, q), q)
