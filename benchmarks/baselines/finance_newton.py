"""The limit: Newton's method in NumPy, written for one good, constant relative risk aversion and nothing else.

With c_i0 = e_i0 − q·z_i and c_is = e_is + D_s·z_i, it solves

    Σ_s λ_is (c_is / c_i0)^(−γ_i) D_s = q   for each agent,      Σ_i count_i z_i = 0.

Each agent's block of the Jacobian is contracts × contracts, so a step costs states × contracts² for each agent.
"""

from typing import Any

import numpy as np

from benchmarks.baselines import textbook
from geicheck import Economy

MOST_STEPS, TOLERANCE = 50, 1e-12
TO_BOUNDARY = 0.5
"""A step takes away at most this part of any consumption."""


def solve(economy: Economy, _: textbook.Start | None = None) -> dict[str, Any]:
    endowments, payoffs, counts = economy.endowments[..., 0], economy.deliveries[..., 0], economy.counts
    weights = np.array([agent.weights[1:] for agent in economy.agents])
    aversion = np.array([[agent.utility.risk_aversion] for agent in economy.agents])
    z, later = np.zeros((len(counts), len(payoffs))), endowments[:, 1:].copy()
    q = payoffs @ weights.mean(axis=0)
    for _step in range(MOST_STEPS):
        today = endowments[:, :1] - z @ q[:, None]
        state_prices = weights * np.exp(-aversion * np.log(later / today))
        values = state_prices @ payoffs.T
        if np.abs(values / q - 1).max() < TOLERANCE:
            break
        # Each agent's condition, linearised: values − q = by_z dz + by_q dq.
        income_effect = (aversion * values / today)[..., None]
        by_z = np.array([(payoffs * row) @ payoffs.T for row in aversion * state_prices / later]) + income_effect * q
        by_q = np.eye(len(q)) + income_effect * z[:, None]
        solved = np.linalg.solve(by_z, np.dstack([by_q, values - q]))
        total = np.tensordot(counts, solved, 1)
        dq = np.linalg.solve(total[:, :-1], total[:, -1] + counts @ z)
        dz = solved[..., -1] - solved[..., :-1] @ dq
        change = dz @ payoffs
        fall = max((-change / later).max(), ((dz @ q + z @ dq) / today[:, 0]).max())
        length = TO_BOUNDARY / max(fall, TO_BOUNDARY)
        z, q, later = z + length * dz, q + length * dq, later + length * change
    consumption = np.column_stack([endowments[:, 0] - z @ q, later])[..., None]
    return textbook.answer(np.ones(consumption.shape[1:]), q, consumption, z)
