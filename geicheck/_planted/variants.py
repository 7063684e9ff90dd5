"""Other ways to write an economy, each with the map that takes its equilibria back to the original's."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from geicheck._core.candidate import Candidate, Plan
from geicheck._core.economy import Economy
from geicheck._planted.shorthand import Data, from_full, in_full
from geicheck._primitives import Utility
from geicheck._support.arrays import Array

PLAN_FIELDS = ("consumption", "retention", "activities", "long", "short")


@dataclass(frozen=True, eq=False)
class Variant:
    description: str
    economy: Economy
    restore: Callable[[Candidate], Candidate]


def rescaled(economy: Economy, factor: float) -> Variant:
    """Multiply quantities by `factor`: those of every second good by its inverse, if all utilities allow."""
    factors = np.full(len(economy.goods), factor, dtype=float)
    if all(_allows_own_units(agent.utility) for agent in economy.agents):
        factors[1::2] = 1 / factor
    data = _with_goods_mapped(economy, lambda table: table * factors)
    for entries, agent in zip(data["agents"], economy.agents, strict=True):
        entries["storage"] = agent.storage * (factors[:, None] / factors)
        if agent.utility.bliss is not None:
            growth = (factors ** agent.utility.shares[0]).prod() if agent.utility.elasticity == 1 else factor
            entries["utility"]["bliss"] *= growth

    def restore(answer: Candidate) -> Candidate:
        plans = tuple(
            replace(plan, consumption=plan.consumption / factors, retention=plan.retention / factors)
            for plan in answer.plans
        )
        return Candidate(answer.p * factors / factor, answer.q / factor, answer.sigma, plans)

    listed = ", ".join(f"{each:g}" for each in factors)
    return Variant(f"the quantities of the goods multiplied by {listed}", from_full(data), restore)


def _allows_own_units(utility: Utility) -> bool:
    """Whether a change in one good's unit changes utility only by an affine map."""
    return utility.elasticity == 1 and (utility.risk_aversion == 1 or (utility.shares == utility.shares[0]).all())


def reordered(economy: Economy) -> Variant:
    """Reverse the agents, states and contracts, and the goods after the numeraire."""
    goods = [0, *range(len(economy.goods) - 1, 0, -1)]
    nodes = [0, *range(len(economy.states), 0, -1)]
    data = _with_goods_mapped(economy, lambda table: table[..., goods])
    data["goods"] = [economy.goods[good] for good in goods]
    for key in ("states", "probabilities", "contracts", "agents"):
        data[key] = data[key][::-1]
    for contract in data["contracts"]:
        contract["delivery"] = contract["delivery"][::-1]
    for agent in data["agents"]:
        agent["endowment"] = agent["endowment"][nodes]
        agent["beliefs"] = agent["beliefs"][::-1]
        agent["storage"] = agent["storage"][::-1][:, goods][:, :, goods]
        agent["utility"]["shares"] = agent["utility"]["shares"][nodes][:, goods]
        for activity in agent["activities"]:
            activity["output"] = activity["output"][::-1]

    def restore(answer: Candidate) -> Candidate:
        cells = np.ix_(nodes, goods)
        plans = tuple(
            Plan(
                one.name, one.consumption[cells], one.retention[cells], one.activities, one.long[::-1], one.short[::-1]
            )
            for one in answer.plans[::-1]
        )
        return Candidate(answer.p[cells], answer.q[::-1], None if answer.sigma is None else answer.sigma[::-1], plans)

    return Variant("agents, states, contracts and goods in reverse order", from_full(data), restore)


def split(economy: Economy) -> Variant:
    """Split each type with a count above 1 into one agent and the rest. If all counts are 1, copy every agent."""
    data = in_full(economy)
    doubling = (economy.counts == 1).all()
    origins, copies = [], []
    for index, agent in enumerate(data["agents"]):
        counts = [1, 1] if doubling else [1, agent["count"] - 1] if agent["count"] > 1 else [agent["count"]]
        origins += [index] * len(counts)
        copies += [agent | {"name": f"{agent['name']} ({n})", "count": one} for n, one in enumerate(counts, 1)]
    split_economy = from_full(data | {"agents": copies})

    def restore(answer: Candidate) -> Candidate:
        # Optimal plans form a convex set, so the copies' mean is optimal for the type.
        plans = []
        for index, agent in enumerate(economy.agents):
            members = np.flatnonzero(np.equal(origins, index))
            stacks = [[getattr(answer.plans[one], field) for one in members] for field in PLAN_FIELDS]
            shares = split_economy.counts[members] / split_economy.counts[members].sum()
            plans.append(Plan(agent.name, *(np.tensordot(shares, stack, axes=1) for stack in stacks)))
        return replace(answer, plans=tuple(plans))

    return Variant("each agent doubled" if doubling else "one agent split off each type", split_economy, restore)


def with_redundant_contract(economy: Economy) -> Variant | None:
    """Add a contract that is one unit of each cost-free contract, if there are any."""
    cost_free = ~economy.issuing_costs.any(axis=1)
    if not cost_free.any():
        return None
    data = in_full(economy)
    name = max((contract.name for contract in economy.contracts), key=len) + " and the rest"
    delivery = economy.deliveries[cost_free].sum(axis=0)
    data["contracts"].append({"name": name, "delivery": delivery, "issuing_cost": np.zeros(len(economy.goods))})

    def unbundled(positions: Array) -> Array:
        return positions[:-1] + cost_free * positions[-1]

    def restore(answer: Candidate) -> Candidate:
        plans = tuple(replace(one, long=unbundled(one.long), short=unbundled(one.short)) for one in answer.plans)
        return replace(answer, q=answer.q[:-1], plans=plans)

    return Variant("a redundant contract added", from_full(data), restore)


def _with_goods_mapped(economy: Economy, change: Callable[[Array], Array]) -> Data:
    """The economy in full, with `change` applied to each table of quantities."""
    data = in_full(economy)
    tables = [(contract, key) for contract in data["contracts"] for key in ("delivery", "issuing_cost")]
    for agent in data["agents"]:
        tables.append((agent, "endowment"))
        tables += [(activity, key) for activity in agent["activities"] for key in ("input", "output")]
    for owner, key in tables:
        owner[key] = change(owner[key])
    return data
