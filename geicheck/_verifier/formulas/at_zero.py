"""What a utility does as some amounts fall to zero."""

import numpy as np

from geicheck._core.economy import Economy
from geicheck._primitives import Agent
from geicheck._support.arrays import Array, Mask
from geicheck._verifier.formulas.derivatives import LOG_LIMIT, Function
from geicheck._verifier.formulas.operations import CONSUMED

# At `LOG_LIMIT`, a ratio whose log is above this is infinite in the limit.
LOG_INFINITE = 100.0


def useful_alone(function: Function, amounts: Array, free: Mask) -> Mask:
    """The `free` amounts that add to utility when the node's others are zero: node × bundle × good.

    Write s = x ∂U/∂x for each amount x. The s of a complement vanishes with those of the others, as in √(xy), or is
    of their size while utility is −∞, as in log x + log y. That of a substitute outweighs theirs, as in √x + √y.
    """
    point = function.just_inside(np.where(free | ~free.any(axis=(1, 2), keepdims=True), amounts, 0.0), LOG_LIMIT)
    logs = function.at(point).gradient()[0].log_positive_part + point.log
    others = np.where(free, -np.inf, logs).max(axis=(1, 2), keepdims=True)
    return free & (logs > others + LOG_INFINITE)


@np.errstate(all="ignore")
def always_useful_alone(economy: Economy, agent: Agent, free: Mask) -> Mask:
    """The same for goods, node × good, of which more is better however much the agent has."""
    amounts = _typical_amounts(economy, agent)
    useful = useful_alone(Function.utility(economy, agent), amounts, np.broadcast_to(free[:, None], amounts.shape))
    return np.any(useful & np.stack(agent.strictly_increases_in, axis=1), axis=1)


@np.errstate(all="ignore")
def has_infinite_slope(economy: Economy, agent: Agent) -> Mask:
    """Goods whose marginal utility grows without bound as their consumption falls to zero: node × good."""
    function, amounts = Function.utility(economy, agent), _typical_amounts(economy, agent)
    typical = function.at(function.just_inside(amounts)).gradient()[0].log_positive_part[:, CONSUMED]
    infinite = np.zeros(typical.shape, bool)
    for good in range(len(economy.goods)):
        point = function.just_inside(amounts * (np.arange(len(economy.goods)) != good), LOG_LIMIT)
        slopes = function.at(point).gradient()[0].log_positive_part
        infinite[:, good] = slopes[:, CONSUMED, good] > typical[:, good] + LOG_INFINITE
    return infinite & agent.strictly_increases_in.consumed


def _typical_amounts(economy: Economy, agent: Agent) -> Array:
    largest = economy.endowments.max(axis=(0, 1))
    amounts = np.maximum(agent.min_consumption, 0.0) + np.where(largest > 0, largest, 1.0)
    return np.stack([amounts, amounts], axis=1)
