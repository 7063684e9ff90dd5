"""From the modified economy back to the original one: p, q, σ and plans."""

import numpy as np

from geicheck._core.candidate import Candidate, Plan
from geicheck._support.arrays import Array
from geicheck._walrasian import state_prices
from geicheck._walrasian.agents import ZERO, free_portfolios, plans_of, with_exact_zeros
from geicheck._walrasian.market import Market, Outcome
from geicheck._walrasian.rescues import rank_drop
from geicheck._walrasian.stopping import Ending


def recover(market: Market, ending: Ending) -> Candidate:
    """p = p̃ / p̃₀ at each node, σ = p̃₀ in the states, and q = markup · Σ p̃ D."""
    outcome, space = ending.outcome, market.space
    p_tilde = outcome.prices.goods
    p = p_tilde / p_tilde[:, :1]
    p[0, space.inputs] *= outcome.point.coordinates[space.columns.inputs] > ZERO
    q = np.einsum("jsl,sl->j", market.population.economy.deliveries, p_tilde[1:])
    q[market.population.choices.contracts] *= outcome.prices.markups
    # With markups in q, the σ in p̃ does not price the contracts.
    candidate = Candidate(p, q, None if outcome.prices.markups.size else p_tilde[1:, 0], _plans(market, ending, p))
    return _with_state_prices(market, outcome, candidate) if candidate.sigma is None and ending.promising else candidate


def _plans(market: Market, ending: Ending, p: Array) -> tuple[Plan, ...]:
    population, outcome = market.population, ending.outcome
    rank = min(outcome.point.rank, outcome.payoffs.rank())
    portfolios = free_portfolios(population, outcome.optimum, outcome.payoffs, rank)
    if ending.promising:
        portfolios = rank_drop.without_excess(market, portfolios)
    amounts = with_exact_zeros(population, outcome.optimum)
    # Where the agents' problems could not be solved at all, the verifier still needs numbers to reject.
    parts = outcome.optimum.budgets.bundles, amounts, portfolios
    return plans_of(population, p, *(np.where(np.isfinite(part), part, 0.0) for part in parts))


def _with_state_prices(market: Market, outcome: Outcome, candidate: Candidate) -> Candidate:
    """Add a σ if there is one. An untraded costly contract may take any price at which it stays untraded:

    the highest valuation by any agent  ≤  q  ≤  the lowest valuation + the cost of issuing.
    """
    economy, optimum = market.population.economy, outcome.optimum
    payoffs = np.einsum("jsl,sl->sj", economy.deliveries, candidate.p[1:])
    utility_of_money = optimum.system.nodes.multipliers / optimum.budgets.cost
    own_state_prices = outcome.prices.goods[1:, 0] * utility_of_money[:, 1:] / utility_of_money[:, :1]
    valuations = own_state_prices @ payoffs
    costly = market.population.choices.contracts
    untraded = costly[~np.any([(plan.long + plan.short)[costly] for plan in candidate.plans], axis=0)]
    low, high = candidate.q.copy(), candidate.q.copy()
    low[untraded] = np.minimum(valuations.max(axis=0), low)[untraded]
    high[untraded] = np.maximum(valuations.min(axis=0) + economy.issuing_costs @ candidate.p[0], high)[untraded]
    paying = candidate.q > 0
    sigma = state_prices.within(
        market.population.weights @ own_state_prices, payoffs[:, paying], low[paying], high[paying]
    )
    q = candidate.q if sigma is None else np.clip(sigma @ payoffs, low, high)
    return Candidate(candidate.p, q, sigma, candidate.plans)
