"""Prices away from equilibrium at which every agent's problem has a solution.

Contracts are priced by q = M(p)ᵀσ with σ > 0, and σ is scaled down until all storage and activities make a loss.
"""

from dataclasses import replace
from typing import Any

import numpy as np
from scipy.linalg import null_space

from geicheck._core.candidate import Candidate
from geicheck._core.economy import Economy
from geicheck._planted import SeededSource, Source
from geicheck._support.arrays import Array
from geicheck._verifier import find_arbitrage, judge, payoff_matrix
from geicheck._walrasian import demand

MAX_GROSS_RETURN = 0.9
"""Storage and activities return at most this part of their cost at σ, which rules out arbitrage through them."""
RANK_TOL = 1e-13
"""Singular values below this fraction of the largest are rounding error."""


def draw_prices(source: Source, economy: Economy) -> Candidate:
    """Positive spot prices on the economy's own scale, and q from positive state prices."""
    totals = economy.counts @ economy.endowments.sum(axis=1)
    totals = np.where(totals > 0, totals, totals.max())
    p = np.ones(economy.endowments.shape[1:])
    p[:, 1:] = 10 ** np.log10(totals[0] / totals[1:]).round() * source.numbers(0.5, 1, 2, len(p), len(totals) - 1)
    sigma = economy.probabilities * source.numbers(0.5, 1, 1.5, len(economy.states))
    sigma /= max(1.0, _highest_gross_return(economy, p, sigma) / MAX_GROSS_RETURN)
    return Candidate(p, sigma @ payoff_matrix(economy, p), sigma)


def arbitrage_free_prices(economy: Economy, preferred: Candidate | None = None) -> Candidate:
    """The `preferred` prices if they leave no arbitrage in this economy, and otherwise some that leave none."""
    if preferred is None or find_arbitrage(economy, preferred.p, preferred.q) is not None:
        return draw_prices(SeededSource(0), economy)
    return preferred


def _highest_gross_return(economy: Economy, p: Array, sigma: Array) -> float:
    """The largest ratio of value tomorrow to cost today, over all storage and activities."""
    tomorrow = sigma[:, None] * p[1:]
    ratios = [0.0]
    for agent in economy.agents:
        ratios += list(np.einsum("sl,slk->k", tomorrow, agent.storage) / p[0])
        ratios += [(tomorrow * one.output).sum() / (p[0] @ one.input) for one in agent.activities if one.input.any()]
    return max(ratios)


def satiates(economy: Economy, prices: Candidate) -> bool:
    """Whether somebody's demand reaches its bliss point, where Walras' law need not hold."""
    if all(agent.utility.bliss is None for agent in economy.agents):
        return False
    return bool(judge(economy, replace(prices, plans=demand(economy, prices)), 0.0).satiated)


def with_other_sigma(economy: Economy, prices: Candidate) -> Candidate | None:
    """The same p and q with different state prices, if markets are incomplete."""
    if prices.sigma is None or not len(prices.sigma):
        return None
    values = payoff_matrix(economy, prices.p).T * prices.sigma
    orthogonal_basis = null_space(values, rcond=RANK_TOL) if values.size else np.eye(len(prices.sigma))
    if not orthogonal_basis.size:
        return None
    direction = orthogonal_basis.sum(axis=1)
    return replace(prices, sigma=prices.sigma * (1 + direction / (2 * np.abs(direction).max())))


def prices_to_dict(prices: Candidate) -> dict[str, Any]:
    return {key: value for key, value in prices.to_dict().items() if key != "agents"}
