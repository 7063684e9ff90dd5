"""Prices away from equilibrium at which every agent's problem has a solution.

At each node, state prices σ > 0 price the contracts. They are scaled down until storage and activities make a loss.
"""

from dataclasses import replace
from typing import Any

import numpy as np
from scipy.linalg import null_space

from geicheck._core.candidate import Candidate
from geicheck._core.economy import Economy
from geicheck._planted import SeededSource, Source
from geicheck._primitives import FormulaUtility, Utility
from geicheck._support.arrays import Array
from geicheck._verifier import judge
from geicheck._walrasian import demand
from geicheck.testing._payoffs import payoffs, states_after

MAX_GROSS_RETURN = 0.9
"""Storage and activities return at most this part of their cost at σ, which rules out arbitrage through them."""
PRICING_TOL = 1e-12
"""Saved prices give q from σ up to rounding."""
RANK_TOL = 1e-13
"""Singular values below this fraction of the largest are rounding error."""


def draw_prices(source: Source, economy: Economy) -> Candidate:
    """Positive spot prices on the economy's own scale, and q from positive state prices."""
    totals = economy.counts @ economy.endowments.sum(axis=1)
    totals = np.where(totals > 0, totals, totals.max() or 1)
    p = np.ones(economy.endowments.shape[1:])
    p[:, 1:] = 10 ** np.log10(totals[0] / totals[1:]).round() * source.numbers(0.5, 1, 2, len(p), len(totals) - 1)
    one_step = economy.probabilities * source.numbers(0.5, 1, 1.5, len(economy.states))
    q = np.zeros((len(p), len(economy.contracts)))
    for node, states in reversed(states_after(economy).items()):
        one_step[states] /= max(1.0, _highest_gross_return(economy, p, one_step, node, states) / MAX_GROSS_RETURN)
        q[node] = one_step[states] @ payoffs(economy, p, q)[states]
    sigma = economy.tree.along_paths(one_step)[1:]
    if not economy.consumption_today:
        p[0], sigma, q[0] = 1, sigma / q[0, 0], q[0] / q[0, 0]
    return Candidate.from_nodes(economy, p, q, sigma)


def arbitrage_free_prices(economy: Economy, preferred: Candidate | None = None) -> Candidate:
    """The `preferred` prices if they leave no arbitrage in this economy, and otherwise some that leave none."""
    if preferred is None or not _leave_no_arbitrage(economy, preferred):
        return draw_prices(SeededSource(0), economy)
    return preferred


def _leave_no_arbitrage(economy: Economy, prices: Candidate) -> bool:
    """Whether their σ shows it."""
    if prices.sigma is None or not (prices.sigma > 0).all():
        return False
    one_step = prices.sigma / np.append(1, prices.sigma)[economy.parents[1:]]
    q, table = prices.q_by_node, payoffs(economy, prices.p, prices.q_by_node)
    for node, states in states_after(economy).items():
        gaps = np.abs(one_step[states] @ table[states] - q[node])
        if (gaps > PRICING_TOL * one_step[states] @ np.abs(table[states])).any():
            return False
        if _highest_gross_return(economy, prices.p, one_step, node, states) >= 1:
            return False
    return True


def _highest_gross_return(economy: Economy, p: Array, one_step: Array, node: int, states: np.ndarray) -> float:
    """The largest ratio of value at the children to cost at the node, over all storage and activities."""
    later = one_step[states, None] * p[1:][states]
    ratios = [0.0]
    for agent in economy.agents:
        ratios += list(np.einsum("sl,slk->k", later, agent.storage[states]) / p[node])
        ratios += [
            (later * one.output[states]).sum() / (p[node] @ one.input) for one in agent.activities if one.input.any()
        ]
    return max(ratios)


def demand_exists(economy: Economy, prices: Candidate) -> bool:
    """Whether every agent is sure to have a best plan at prices like these.

    A firm's profit may be unbounded, and so may a bet that is paid for with negative consumption. A subsistence level,
    a habit, a debt or a limit that forces a position may leave no plan affordable.
    """
    for agent in economy.agents:
        if isinstance(agent.utility, FormulaUtility) and (
            agent.utility.form == "lifetime" or agent.min_consumption.any()
        ):
            return False
    can_sell_all = (economy.min_holdings <= 0).all() and (economy.max_holdings >= 0).all()
    return bool(not economy.firms and can_sell_all and (economy.holdings @ prices.q >= 0).all())


def satiates(economy: Economy, prices: Candidate) -> bool:
    """Whether somebody's demand reaches its bliss point, where Walras' law need not hold."""
    if all(isinstance(agent.utility, Utility) and agent.utility.bliss is None for agent in economy.agents):
        return False
    if not demand_exists(economy, prices):
        return False
    return bool(judge(economy, replace(prices, plans=demand(economy, prices)), 0.0).satiated)


def with_other_sigma(economy: Economy, prices: Candidate) -> Candidate | None:
    """The same p and q with different state prices, if markets are incomplete after some node."""
    if prices.sigma is None:
        return None
    values = payoffs(economy, prices.p, prices.q_by_node).T * prices.sigma
    factors = np.ones(len(prices.sigma))
    for states in states_after(economy).values():
        orthogonal_basis = null_space(values[:, states], rcond=RANK_TOL) if values.size else np.eye(len(states))
        if orthogonal_basis.size:
            direction = orthogonal_basis.sum(axis=1)
            factors[states] += direction / (2 * np.abs(direction).max())
    return replace(prices, sigma=prices.sigma * economy.tree.along_paths(factors)[1:]) if (factors != 1).any() else None


def prices_to_dict(prices: Candidate) -> dict[str, Any]:
    return {key: value for key, value in prices.to_dict().items() if key != "agents"}
