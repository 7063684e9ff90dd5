"""What the baselines share: utility as in a textbook, a sensible start, and the form of an answer."""

from typing import Any, NamedTuple

import numpy as np

from geicheck import Economy

SECONDS = 10
"""The time that every solver has for a small economy, over all its restarts."""
SPREAD = 0.3
"""The standard deviation of the logs of the factors by which a restart moves each price."""


class Start(NamedTuple):
    p: np.ndarray
    sigma: np.ndarray
    consumption: np.ndarray


def index(utility: Any, node: int, bundle: Any) -> Any:
    """The Cobb–Douglas index of a bundle of Pyomo variables."""
    product = 1.0
    for amount, share in zip(bundle, utility.shares[node], strict=True):
        if share > 0:
            product = product * amount ** float(share)
    return product


def demand(economy: Economy, p: np.ndarray, spending: np.ndarray) -> np.ndarray:
    """Cobb–Douglas demand, from each agent's spending at each node."""
    shares = np.array([agent.utility.shares for agent in economy.agents])
    return shares * (spending / shares.sum(axis=2))[:, :, None] / p


def start(economy: Economy, restart: int = 0) -> Start:
    """Spot prices that would clear markets without contracts, and σ = probabilities. A restart moves both at random."""
    shares = np.array([agent.utility.shares for agent in economy.agents])
    shares = shares / shares.sum(axis=2, keepdims=True)
    supply = np.einsum("i,ing->ng", economy.counts, economy.endowments)
    p, sigma = np.ones_like(supply), economy.probabilities
    for _ in range(50):
        wealth = np.einsum("ing,ng->in", economy.endowments, p)
        p = np.einsum("i,ing,in->ng", economy.counts, shares, wealth) / supply
        p /= p[:, :1]
    if restart:
        factors = np.random.default_rng(restart).lognormal(0, SPREAD, p.shape)
        p[:, 1:], sigma = p[:, 1:] * factors[:, 1:], sigma * factors[1:, 0]
    return Start(p, sigma, demand(economy, p, np.einsum("ing,ng->in", economy.endowments, p)))


def payoffs(economy: Economy, p: np.ndarray) -> np.ndarray:
    return np.einsum("jsg,sg->sj", economy.deliveries, p[1:])


def answer(p: np.ndarray, q: np.ndarray, consumption: np.ndarray, portfolios: np.ndarray) -> dict[str, Any]:
    agents = [{"consumption": c, "portfolio": z} for c, z in zip(consumption, portfolios, strict=True)]
    return {"p": p, "q": q, "agents": agents}
