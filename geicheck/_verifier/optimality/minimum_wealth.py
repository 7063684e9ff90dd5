"""Nodes at which no affordable plan leaves an agent any income: Debreu's minimum-wealth case.

Marginal utility may be infinite there, and yet the plan optimal. Write F for the income from each trade at the nodes
where the agent owns nothing. By Farkas' lemma, either some λ > 0 has λF ≤ 0, so that no trade yields income at any of
them, or some trade x ≥ 0 has Fx ≥ 0 and yields income at one. Non-negative least squares finds one or the other.
"""

import numpy as np

from geicheck._support.arrays import Array
from geicheck._verifier.accounts.ledger import NOISE, Ledger
from geicheck._verifier.numerics.batch import Mask
from geicheck._verifier.numerics.least_squares import nonnegative_fit
from geicheck._verifier.prices.payoffs import unit_columns

# A profit within the tolerance, kept between these parts of a trade's flows, is an error in prices and no income.
LEAST_FEE, LARGEST_FEE = 1e-9, 1e-4


def without_income(ledger: Ledger, tol: float) -> Mask:
    """agent × node."""
    fee = np.clip(tol, LEAST_FEE, LARGEST_FEE)
    nodes = ledger.endowment_value == 0
    for agent in np.flatnonzero(nodes.any(axis=1)):
        flows = ledger.trade_incomes[agent].T / ledger.wealth[:, None]
        flows = flows - fee * np.abs(flows)
        while (funded := _funded(flows[nodes[agent]])).any():
            nodes[agent, np.flatnonzero(nodes[agent])[funded]] = False
    return nodes


def _funded(flows: Array) -> Mask:
    """Some rows of `flows` in which a trade yields income, while it loses in no other. None, if there is no trade."""
    flows = unit_columns(unit_columns(flows)[0].T)[0].T
    weights = 1 + nonnegative_fit(flows.T, -flows.sum(axis=0), np.zeros(flows.shape[1], bool))
    profits = weights @ flows
    trade = np.where(profits > NOISE * weights @ np.abs(flows), profits, 0.0)
    return flows @ trade > LEAST_FEE * np.abs(flows) @ trade
