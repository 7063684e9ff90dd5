"""(c) `scipy.optimize.root` on the first-order conditions: vectorised, in logs, with SciPy's own Jacobian."""

from typing import Any

import numpy as np
from scipy.optimize import root

from benchmarks.baselines import textbook
from geicheck import Economy


def solve(economy: Economy, start: textbook.Start) -> dict[str, Any]:
    """Spot demand is in closed form, so the unknowns are only the prices and the portfolios."""
    agents, nodes, goods = economy.endowments.shape
    contracts = len(economy.contracts)
    utilities = [agent.utility for agent in economy.agents]
    shares = np.array([utility.shares for utility in utilities])
    degree = shares.sum(axis=2)
    weights = np.array([agent.weights for agent in economy.agents])
    bliss = np.array([[utility.bliss or np.nan] for utility in utilities])
    aversion = np.array([[utility.risk_aversion or np.nan] for utility in utilities])
    supply = np.einsum("i,ing->ng", economy.counts, economy.endowments)

    def unpack(x: np.ndarray) -> tuple[np.ndarray, ...]:
        log_p, q, z = np.split(x, [nodes * (goods - 1), nodes * (goods - 1) + contracts])
        p = np.column_stack([np.ones(nodes), np.exp(log_p).reshape(nodes, -1)])
        z = z.reshape(agents, contracts)
        flows = np.vstack([-q, textbook.payoffs(economy, p)])
        spending = np.einsum("ing,ng->in", economy.endowments, p) + z @ flows.T
        return p, q, z, flows, np.maximum(spending, 1e-12)

    def demand(p: np.ndarray, spending: np.ndarray) -> np.ndarray:
        return shares * (spending / degree)[:, :, None] / p

    def conditions(x: np.ndarray) -> np.ndarray:
        p, _, z, flows, spending = unpack(x)
        consumption = demand(p, spending)
        level = np.prod(consumption**shares, axis=2)
        slope = np.where(np.isnan(bliss), level**-aversion, 2 * (bliss - level))
        value = weights * slope * degree * level / spending
        markets = np.einsum("i,ing->ng", economy.counts, consumption) / supply - 1
        euler = value / value[:, :1] @ flows
        return np.concatenate([markets[:, 1:].ravel(), economy.counts @ z / economy.counts.sum(), euler.ravel()])

    p, sigma, _ = start
    guess = np.concatenate(
        [np.log(p[:, 1:]).ravel(), sigma @ textbook.payoffs(economy, p), np.zeros(agents * contracts)]
    )
    with np.errstate(all="ignore"):
        p, q, z, _, spending = unpack(root(conditions, guess, tol=1e-12).x)
        return textbook.answer(p, q, demand(p, spending), z)
