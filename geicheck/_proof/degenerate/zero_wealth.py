"""An agent with nothing of value at a node. Such an economy is not proved, and these sentences say why."""

from itertools import product

import numpy as np

from geicheck._core.candidate import Candidate
from geicheck._core.economy import Economy
from geicheck._proof.refusal import when

# A part of spending per head that stands for none in a solver's answer.
_NEGLIGIBLE_SPENDING = 1e-9
# A good whose supply is worth less than this part of all goods has a price on its way to zero.
_NEGLIGIBLE_VALUE = 1e-6


def why_multiplier_is_undetermined(economy: Economy, candidate: Candidate) -> str:
    """The reason, if it is that somebody has nothing at a node and so no finite multiplier there. Or else ""."""
    with np.errstate(all="ignore"):
        spending = np.array(
            [(np.abs(plan.consumption + plan.retention) * candidate.p).sum(1) for plan in candidate.plans]
        )
        negligible = _NEGLIGIBLE_SPENDING * np.average(spending, axis=0, weights=economy.counts)
    with_goods = np.arange(len(economy.nodes)) >= (not economy.consumption_today)
    for agent, spent in zip(economy.agents, spending, strict=True):
        empty = np.flatnonzero(with_goods & ~agent.endowment.any(axis=1) & (spent <= negligible))
        if empty.size:
            return (
                f"Agent {agent.name} owns nothing and spends nothing {when(economy, empty[0])}, so its marginal "
                "utility of income there is not determined. A proof needs that: try a small endowment."
            )
    return ""


def why_price_vanishes(economy: Economy, candidate: Candidate) -> str:
    """The reason, if an agent owns only goods whose prices fall to zero, and wants one of them. Or else ""."""
    with np.errstate(all="ignore"):
        values = np.einsum("i,inl->nl", economy.counts, economy.endowments) * candidate.p
        worthless = values < _NEGLIGIBLE_VALUE * values.sum(axis=1, keepdims=True)
    for agent, node in product(economy.agents, np.flatnonzero(worthless.any(axis=1)).tolist()):
        owned = np.flatnonzero(agent.endowment[node]).tolist()
        if worthless[node, owned].all() and (
            wanted := [good for good in owned if agent.may_increase_in.consumed[node, good]]
        ):
            return (
                f"The price of {economy.goods[wanted[0]]} {when(economy, node)} falls towards zero, while agent "
                f"{agent.name} wants that good and owns nothing else of value there. Such an economy may have no "
                "equilibrium (Arrow's boundary case): try giving that agent a little of every good."
            )
    return ""
