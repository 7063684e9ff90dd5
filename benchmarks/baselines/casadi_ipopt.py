"""(d) CasADi with its own Ipopt, on the first-order conditions, with exact sparse derivatives.

Spot demand is in closed form. The unknowns are the logs of spot prices and of each agent's spending, q and the
portfolios, so every trial point is in the domain of utility.
"""

from functools import lru_cache
from typing import Any

import casadi as ca
import numpy as np

from benchmarks.baselines import textbook
from geicheck import Economy

# A square system has no objective, so its Hessian is not worth building.
OPTIONS = {"tol": 1e-10, "max_iter": 200, "hessian_approximation": "limited-memory", "print_level": 0, "sb": "yes"}


def solve(economy: Economy, start: textbook.Start) -> dict[str, Any]:
    agents, nodes, goods = economy.endowments.shape
    q = start.sigma @ textbook.payoffs(economy, start.p)
    spending = np.einsum("ing,ng->in", start.consumption, start.p)
    guess = np.r_[np.log(start.p[:, 1:]).T.ravel(), q, np.log(spending).ravel(), np.zeros(agents * len(q))]
    found = _solver(economy)(x0=guess, lbg=0, ubg=0)["x"].full().ravel()
    log_p, q, log_spending, z = np.split(found, np.cumsum([nodes * (goods - 1), len(q), spending.size]))
    with np.errstate(all="ignore"):
        p = np.column_stack([np.ones(nodes), np.exp(log_p).reshape(goods - 1, nodes).T])
        consumption = textbook.demand(economy, p, np.exp(log_spending).reshape(agents, nodes))
    return textbook.answer(p, q, consumption, z.reshape(agents, -1))


@lru_cache(maxsize=1)
def _solver(economy: Economy) -> ca.Function:
    """Built once for all the restarts."""
    agents, nodes, goods = economy.endowments.shape
    contracts, counts = len(economy.contracts), economy.counts
    log_p, q = ca.MX.sym("log_p", nodes, goods - 1), ca.MX.sym("q", contracts)
    log_spending, z = ca.MX.sym("log_spending", nodes, agents), ca.MX.sym("z", contracts, agents)
    log_prices = ca.horzcat(ca.DM.zeros(nodes), log_p)
    p = ca.exp(log_prices)
    flows = ca.vertcat(-q.T, ca.horzcat(*(ca.sum2(p[1:, :] * delivery) for delivery in economy.deliveries)))

    conditions, demand = [ca.mtimes(z, counts / counts.sum())], 0
    for i, agent in enumerate(economy.agents):
        utility, spending = agent.utility, ca.exp(log_spending[:, i])
        degree = utility.shares.sum(axis=1)
        budget_shares = utility.shares / degree[:, None]
        log_shares = np.log(np.where(budget_shares > 0, budget_shares, 1.0))
        log_index = ca.sum2((log_shares - log_prices) * utility.shares) + log_spending[:, i] * degree
        slope = utility.bliss - ca.exp(log_index) if utility.bliss else ca.exp(-utility.risk_aversion * log_index)
        multipliers = slope * ca.exp(log_index - log_spending[:, i]) * (agent.weights * degree)
        income = ca.sum2(p * agent.endowment) + ca.mtimes(flows, z[:, i])
        conditions += [income - spending, ca.mtimes(flows.T, multipliers / multipliers[0])]
        demand += ca.repmat(spending, 1, goods) * (counts[i] * budget_shares) / p
    supply = np.einsum("i,ing->ng", counts, economy.endowments)
    conditions.append(ca.vec((demand / supply - 1)[:, 1:]))
    problem = {"x": ca.veccat(log_p, q, log_spending, z), "f": 0, "g": ca.vertcat(*conditions)}
    options = {"ipopt": OPTIONS | {"max_cpu_time": textbook.SECONDS}, "print_time": False, "show_eval_warnings": False}
    return ca.nlpsol("equilibrium", "ipopt", problem, options | {"calc_lam_p": False})
