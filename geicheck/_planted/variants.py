"""Other ways to write an economy, each with the map that takes its equilibria back to the original's."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from geicheck._core.candidate import Candidate, Plan
from geicheck._core.economy import Economy
from geicheck._planted.shorthand import Data, from_full, in_full, tables_by_node
from geicheck._primitives import FormulaUtility, Utility
from geicheck._support.arrays import Array


@dataclass(frozen=True, eq=False)
class Variant:
    description: str
    economy: Economy
    restore: Callable[[Candidate], Candidate]


def rescaled(economy: Economy, factor: float) -> Variant | None:
    """Multiply quantities by `factor`: those of every second good by its inverse, if all utilities allow.

    None if there is a formula, whose numbers are in units that cannot be told.
    """
    utilities = [agent.utility for agent in economy.agents] + [firm.production for firm in economy.firms]
    if any(isinstance(utility, FormulaUtility) and utility.text for utility in utilities):
        return None
    factors = np.full(len(economy.goods), factor, dtype=float)
    if all(_allows_own_units(agent.utility) for agent in economy.agents):
        factors[1::2] = 1 / factor
    data = _with_goods_mapped(economy, lambda table: table * factors)
    for entries, agent in zip(data["agents"], economy.agents, strict=True):
        entries["storage"] = agent.storage * (factors[:, None] / factors)
        if isinstance(agent.utility, Utility) and agent.utility.bliss is not None:
            growth = (factors ** agent.utility.shares[0]).prod() if agent.utility.elasticity == 1 else factor
            entries["utility"]["bliss"] *= growth

    def restore(answer: Candidate) -> Candidate:
        plans = [
            replace(plan, consumption=plan.consumption / factors, retention=plan.retention / factors)
            for plan in answer.plans
        ]
        p, q, sigma = answer.p * factors / factor, answer.q_by_node / factor, answer.sigma
        if not economy.consumption_today:
            # Today's unit of account is a contract, which has not changed.
            p[0], q[0], sigma = answer.p[0], answer.q, None if sigma is None else sigma * factor
        return Candidate.from_nodes(economy, p, q, sigma, plans, answer.net / factors)

    listed = ", ".join(f"{each:g}" for each in factors)
    return Variant(f"the quantities of the goods multiplied by {listed}", from_full(data), restore)


def _allows_own_units(utility: Utility | FormulaUtility) -> bool:
    """Whether a change in one good's unit changes utility only by an affine map."""
    if isinstance(utility, FormulaUtility) or utility.elasticity != 1:
        return False
    return utility.risk_aversion == 1 or bool((utility.shares == utility.shares[0]).all())


def reordered(economy: Economy) -> Variant:
    """Reverse the agents, firms, contracts, goods, and the states of each date. The unit of account stays first."""
    goods = _reversed(len(economy.goods), keep_first=True)
    contracts = _reversed(len(economy.contracts), keep_first=not economy.consumption_today)
    nodes = np.concatenate([of_date[::-1] for of_date in economy.tree.by_date])
    states = nodes[1:] - 1
    data = _with_goods_mapped(economy, lambda table: table[..., goods])
    for owner, key in tables_by_node(data):
        owner[key] = _taken(owner[key], nodes if economy.consumption_today else states)
    orders = {"goods": goods, "contracts": contracts, "states": states, "parents": states, "probabilities": states}
    data |= {key: _taken(data[key], order) for key, order in orders.items() if key in data}
    data |= {key: data[key][::-1] for key in ("agents", "firms") if key in data}
    for contract in data["contracts"]:
        contract["delivery"] = contract["delivery"][states]
    for agent in data["agents"]:
        agent["beliefs"] = agent["beliefs"][states]
        agent["storage"] = agent["storage"][np.ix_(states, goods, goods)]
        if "shares" in agent["utility"]:
            agent["utility"]["shares"] = _taken_by_good(agent["utility"]["shares"], goods)
        for activity in agent["activities"]:
            activity["output"] = activity["output"][states]

    def restore(answer: Candidate) -> Candidate:
        rows = np.argsort(nodes)
        by_good, by_contract = np.ix_(rows, goods), np.ix_(rows, contracts)
        cells: tuple[Any, ...] = (by_good, by_good, rows, by_contract, by_contract)
        plans = [
            Plan.from_nodes(
                economy, one.name, *(table[at] for table, at in zip(one._by_node.values(), cells, strict=True))
            )
            for one in answer.plans[::-1]
        ]
        sigma = None if answer.sigma is None else answer.sigma[rows[1:] - 1]
        net = answer.net[::-1][:, rows][:, :, goods]
        return Candidate.from_nodes(economy, answer.p[by_good], answer.q_by_node[by_contract], sigma, plans, net)

    return Variant("agents, states, contracts and goods in reverse order", from_full(data), restore)


def _reversed(count: int, keep_first: bool) -> np.ndarray:
    """An order that is its own inverse."""
    return np.roll(np.arange(count)[::-1], int(keep_first))


def _taken(rows: Any, order: np.ndarray) -> Any:
    """A list stays one, for it may hold fractions as text."""
    return rows[order] if isinstance(rows, np.ndarray) else [rows[index] for index in order]


def _taken_by_good(shares: Any, goods: np.ndarray) -> Any:
    return _taken(shares, goods) if np.ndim(shares) == 1 else [_taken(row, goods) for row in shares]


def split(economy: Economy) -> Variant:
    """Split each type with a count above 1 into one agent and the rest. If all counts are 1, copy every agent.

    Copies double the economy. With decreasing returns, each agent is halved instead.
    """
    data = in_full(economy)
    doubling = (economy.counts == 1).all()
    each = 1 if all(firm.constant_returns for firm in economy.firms) else 0.5
    origins, copies = [], []
    for index, agent in enumerate(data["agents"]):
        counts = [each, each] if doubling else [1, agent["count"] - 1] if agent["count"] > 1 else [agent["count"]]
        origins += [index] * len(counts)
        copies += [agent | {"name": f"{agent['name']} ({n})", "count": one} for n, one in enumerate(counts, 1)]
    heads = np.array([copy["count"] for copy in copies])
    of_type = heads / np.bincount(origins, heads)[origins]
    for entries, firm in zip(data.get("firms", ()), economy.firms, strict=True):
        if "owners" in entries:
            shares = firm.owners[origins] * of_type
            entries["owners"] = {copy["name"]: share for copy, share in zip(copies, shares, strict=True) if share}

    def restore(answer: Candidate) -> Candidate:
        # Optimal plans form a convex set, so the copies' mean is optimal for the type.
        plans = []
        for index, agent in enumerate(economy.agents):
            members = np.flatnonzero(np.equal(origins, index))
            stacks = zip(*(answer.plans[one]._by_node.values() for one in members), strict=True)
            means = (np.tensordot(of_type[members], stack, axes=1) for stack in stacks)
            plans.append(Plan.from_nodes(economy, agent.name, *means))
        net = answer.net * economy.counts.sum() / heads.sum()
        return Candidate.from_nodes(economy, answer.p, answer.q_by_node, answer.sigma, plans, net)

    description = (
        "one agent split off each type" if not doubling else f"each agent {'doubled' if each == 1 else 'halved'}"
    )
    return Variant(description, from_full(data | {"agents": copies}), restore)


def frictionless_contracts(economy: Economy) -> np.ndarray:
    """Those with no issuing cost, and no limit for any agent."""
    unlimited = (np.isinf(economy.min_holdings) & np.isinf(economy.max_holdings)).all(axis=0)
    return np.asarray(unlimited & ~economy.issuing_costs.any(axis=1))


def with_redundant_contract(economy: Economy) -> Variant | None:
    """Add a contract that is one unit of each frictionless short-lived contract, if that delivers anything."""
    bundled = frictionless_contracts(economy) & ~economy.long_lived
    delivery = economy.deliveries[bundled].sum(axis=0)
    if not delivery.any():
        return None
    data = in_full(economy)
    name = max((contract.name for contract in economy.contracts), key=len) + " and the rest"
    data["contracts"].append({"name": name, "delivery": delivery, "issuing_cost": np.zeros(len(economy.goods))})

    def unbundled(plan: Plan) -> Plan:
        tables = plan._by_node
        tables |= {side: tables[side][:, :-1] + bundled * tables[side][:, -1:] for side in ("long", "short")}
        return Plan.from_nodes(economy, plan.name, **tables)

    def restore(answer: Candidate) -> Candidate:
        q, plans = answer.q_by_node[:, :-1], map(unbundled, answer.plans)
        return Candidate.from_nodes(economy, answer.p, q, answer.sigma, plans, answer.net)

    return Variant("a redundant contract added", from_full(data), restore)


def _with_goods_mapped(economy: Economy, change: Callable[[Array], Array]) -> Data:
    """The economy in full, with `change` applied to each table of quantities."""
    data = in_full(economy)
    tables = [(contract, key) for contract in data["contracts"] for key in ("delivery", "issuing_cost")]
    tables += [(firm, "net") for firm in data.get("firms", ()) if "net" in firm]
    for agent in data["agents"]:
        tables.append((agent, "endowment"))
        tables += [(activity, key) for activity in agent["activities"] for key in ("input", "output")]
    for owner, key in tables:
        owner[key] = change(owner[key])
    return data
