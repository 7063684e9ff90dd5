"""How much better one plan is than another, in a measure that has no units."""

from collections.abc import Sequence

import numpy as np

from geicheck._core.candidate import Plan
from geicheck._core.economy import Economy
from geicheck._primitives import Agent, Utility
from geicheck._support.arrays import Array, Indices
from geicheck._verifier.numerics.signed_logs import SignedLog, safe_log
from geicheck._verifier.optimality.certificate import CONSUMED
from geicheck._verifier.optimality.shares.utility import CESUtility, log_power_mean

# Plans are compared over factors up to the exponential of this; beyond it a gain is 1 to all digits.
LOG_FACTOR_LIMIT = 40.0


@np.errstate(all="ignore")
def welfare_gains(economy: Economy, plans: Sequence[Plan], better: Sequence[Plan]) -> Array:
    """The part of all that it consumes and retains in `better` that each agent would give up to escape `plans`.

    It is at most 1, and negative if `plans` is in fact preferred. For a formula it is right to first order.
    """
    old, new = (np.array([np.stack([one.consumption, one.retention], 1) for one in each]) for each in (plans, better))
    agents, gains = economy.agents, np.zeros(len(plans))
    if closed_form := [index for index, agent in enumerate(agents) if isinstance(agent.utility, Utility)]:
        utility = CESUtility.of([agents[index] for index in closed_form])
        gains[closed_form] = _with_shares(utility, old[closed_form], new[closed_form])
    for index, agent in enumerate(agents):
        if not isinstance(agent.utility, Utility):
            gains[index] = _with_formula(economy, agent, old[index], new[index])
    return gains


def _with_formula(economy: Economy, agent: Agent, old: Array, new: Array) -> float:
    """1 − exp(−ΔU / Σ |x ∂U/∂x|), which is exact for logarithms."""
    from geicheck._verifier.formulas.derivatives import Function

    function, lower = Function.utility(economy, agent), np.stack([agent.min_consumption, 0 * agent.endowment], axis=1)
    before, after = (function.at(function.just_inside(np.maximum(amounts, lower))) for amounts in (old, new))
    if before.outside_domain.any() or after.outside_domain.any():
        return float(before.outside_domain.any()) - float(after.outside_domain.any())
    amounts = after.amounts.where(lower > -np.inf, SignedLog.of(np.maximum(np.abs(old), np.abs(new))))
    scale = abs(after.gradient()[0] * amounts).sum(axis=(0, 1, 2))
    return float(np.maximum(np.nan_to_num(-np.expm1(-(after.value - before.value).value(scale.log))), -1.0)[0])


def _with_shares(utility: CESUtility, *amounts: Array) -> Array:
    from scipy.optimize.elementwise import find_root

    old, new = (utility.log_index(safe_log(each)) for each in amounts)
    target = _welfare(utility, old)

    def advantage(log_factor: Array, rows: Indices) -> Array:
        return _welfare(utility[rows], new[rows] + log_factor[:, None, None]) - target[rows]

    rows = np.arange(len(old))
    lead = advantage(np.zeros(len(rows)), rows)
    root = find_root(advantage, (-LOG_FACTOR_LIMIT, LOG_FACTOR_LIMIT), args=(rows,))
    return np.where(lead == 0, 0.0, np.where(root.success, -np.expm1(root.x), np.where(lead > 0, 1.0, -1.0)))


def _welfare(utility: CESUtility, log_index: Array) -> Array:
    """An increasing function of each agent's utility that does not overflow. Bliss counts as a ceiling."""
    counted = utility.enters_utility & (~utility.joint | (np.arange(2) == CONSUMED))
    weights = np.where(counted, np.exp(utility.log_outer), 0.0).reshape(len(log_index), -1)
    weights /= weights.sum(axis=1, keepdims=True)
    logs = utility.log_argument(log_index, utility.log_other_bundle(log_index)).reshape(weights.shape)
    bliss = utility.bliss[:, 0, :1]
    shortfall = (weights * np.maximum(bliss - np.exp(logs), 0.0) ** 2).sum(axis=1)
    return np.where(bliss[:, 0] > 0, -shortfall, log_power_mean(logs, weights, 1 - utility.risk_aversion[:, 0, 0]))
