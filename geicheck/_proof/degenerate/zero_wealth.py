"""An agent with nothing of value at a node. Such an economy is not proved, and these sentences say why."""

import numpy as np

from geicheck._core.candidate import Candidate
from geicheck._core.economy import Economy
from geicheck._parsing import exact_economy
from geicheck._proof.refusal import when
from geicheck._proof.utility import terms_of

# A part of supply per head that stands for none in a solver's answer.
_NEGLIGIBLE_SPENDING = 1e-9
# A good whose supply is worth less than this part of all goods has a price on its way to zero.
_NEGLIGIBLE_VALUE = 1e-6


def why_multiplier_is_undetermined(economy: Economy, candidate: Candidate) -> str:
    """The reason, if it is that somebody has nothing at a node and so no finite multiplier there. Or else ""."""
    supply = np.einsum("i,in->n", economy.counts, economy.endowments[:, :, 0]) / economy.counts.sum()
    for agent, plan in zip(economy.agents, candidate.plans, strict=True):
        spent = (plan.consumption + plan.retention)[:, 0]
        empty = np.flatnonzero(~agent.endowment.any(axis=1) & (spent <= _NEGLIGIBLE_SPENDING * supply))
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
    for term in terms_of(exact_economy(economy)):
        agent, node = economy.agents[term.agent], term.node
        owned = np.flatnonzero(agent.endowment[node]).tolist()
        if worthless[node, owned].all() and (wanted := [good for good in owned if good in term.goods]):
            return (
                f"The price of {economy.goods[wanted[0]]} {when(economy, node)} falls towards zero, while agent "
                f"{agent.name} wants that good and owns nothing else of value there. Such an economy may have no "
                "equilibrium (Arrow's boundary case): try giving that agent a little of every good."
            )
    return ""
