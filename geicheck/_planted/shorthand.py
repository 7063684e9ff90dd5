"""The same economy written in full, which is easy to transform, or as briefly as a person would write it."""

from collections.abc import Iterator
from typing import Any, TypeAlias

import numpy as np

from geicheck._core.economy import Economy
from geicheck._primitives import TODAY, Agent, Utility
from geicheck._support.arrays import Array

Data: TypeAlias = dict[str, Any]

DEFAULTS = {
    "count": 1,
    "discount": 1,
    "elasticity": 1,
    "risk_aversion": 1,
    "retention_weight": 0,
    "retention": "joint",
    "life": "short",
    "holdings": {},
}


def in_full(economy: Economy) -> Data:
    """Every key of format 1, with every table as an array of its full shape. Storage is given agent by agent.

    What format 2 adds is there only where it is used. The economy must not be a Markov chain.
    """
    written, first = economy.to_dict(), 0 if economy.consumption_today else 1
    data = {
        "name": economy.name,
        "goods": list(economy.goods),
        "states": list(economy.states),
        "probabilities": economy.probabilities,
        "contracts": [
            {"name": contract.name, "delivery": contract.delivery, "issuing_cost": contract.issuing_cost}
            | _only(entries, "life", "min_holding", "max_holding")
            for contract, entries in zip(economy.contracts, written.get("contracts", ()), strict=True)
        ],
        "agents": [_agent_in_full(*pair, first) for pair in zip(economy.agents, written["agents"], strict=True)],
    }
    if economy.firms:
        data["firms"] = [
            entries | {"name": firm.name} | ({} if firm.net is None else {"net": firm.net[first:]})
            for firm, entries in zip(economy.firms, written["firms"], strict=True)
        ]
    return data | _only(written, "parents", "consumption_today")


def is_markov_chain(economy: Economy) -> bool:
    return "transition" in economy.to_dict()


def tables_by_node(data: Data) -> Iterator[tuple[Data, str]]:
    """Each table of `data` that has one row per node, as its owner and its key."""
    utilities, firms = [agent["utility"] for agent in data["agents"]], data.get("firms", [])
    yield from ((agent, "endowment") for agent in data["agents"])
    for owner in utilities + firms:
        for key, dimensions in (("shares", 2), ("net", 2), ("formula", 1)):
            if np.ndim(owner.get(key, 0)) == dimensions:
                yield owner, key
        parameters = owner.get("parameters", {})
        yield from ((parameters, name) for name, value in parameters.items() if np.ndim(value))


def _agent_in_full(agent: Agent, written: Data, first_node: int) -> Data:
    utility = written["utility"]
    if isinstance(agent.utility, Utility):
        utility = utility_in_full(agent.utility) | {"shares": agent.utility.shares[first_node:]}
    entries = {
        "name": agent.name,
        "count": int(agent.count) if agent.count == int(agent.count) else agent.count,
        "endowment": agent.endowment[first_node:],
        "discount": agent.discount,
        "beliefs": agent.beliefs,
        "storage": agent.storage,
        "activities": [{"name": one.name, "input": one.input, "output": one.output} for one in agent.activities],
        "utility": utility,
    }
    if "lifetime" in utility:
        del entries["discount"]
    return entries | _only(written, "holdings", "min_holding", "max_holding")


def _only(entries: Data, *keys: str) -> Data:
    return {key: entries[key] for key in keys if key in entries}


def utility_in_full(utility: Utility) -> Data:
    keys = ("shares", "elasticity", "risk_aversion", "bliss", "retention_weight", "retention")
    return {key: getattr(utility, key) for key in keys if getattr(utility, key) is not None}


def from_full(data: Data) -> Economy:
    """The economy of `data`, which is laid out as by `in_full`. What is implied is left unwritten."""
    brief = {"name": data["name"], "goods": data["goods"]}
    storages = [agent["storage"] for agent in data["agents"]]
    common = next((one for one in storages[:2] if sum(np.array_equal(one, other) for other in storages) > 1), None)
    if data["states"]:
        brief["states"] = data["states"]
    brief |= _only(data, "parents", "consumption_today")
    parents = data.get("parents", [TODAY] * len(data["states"]))
    if len(set(zip(parents, data["probabilities"], strict=True))) > len(set(parents)):
        brief["probabilities"] = data["probabilities"]
    if common is not None and common.any():
        brief["storage"] = _brief_storage(common)
    if data["contracts"]:
        brief["contracts"] = [_brief_contract(contract) for contract in data["contracts"]]
    implied = {"beliefs": data["probabilities"], "storage": 0 * storages[0] if common is None else common}
    brief["agents"] = [_brief_agent(agent, implied) for agent in data["agents"]]
    if data.get("firms"):
        brief["firms"] = [
            firm | ({"net": _one_if_alike(firm["net"])} if "net" in firm else {}) for firm in data["firms"]
        ]
    return Economy.from_dict(brief)


def _brief_contract(contract: Data) -> Data:
    brief = _without(contract, DEFAULTS | {"issuing_cost": 0 * contract["issuing_cost"]})
    return brief | {"delivery": _one_if_alike(contract["delivery"])}


def _brief_agent(agent: Data, implied: Data) -> Data:
    brief = _without(agent, DEFAULTS | implied | {"activities": []})
    if "storage" in brief:
        brief["storage"] = _brief_storage(brief["storage"])
    if "activities" in brief:
        brief["activities"] = [one | {"output": _one_if_alike(one["output"])} for one in brief["activities"]]
    utility = agent["utility"]
    shares = {"shares": _one_if_alike(np.asarray(utility["shares"]))} if np.ndim(utility.get("shares")) == 2 else {}
    return brief | {"utility": _without(utility, DEFAULTS) | shares}


def _without(entries: Data, implied: Data) -> Data:
    return {
        key: value for key, value in entries.items() if not (key in implied and np.array_equal(value, implied[key]))
    }


def _brief_storage(matrices: Array) -> Array:
    matrix = _one_if_alike(matrices)
    diagonal = matrix.ndim == 2 and np.array_equal(matrix, np.diag(np.diag(matrix)))
    return np.diag(matrix) if diagonal else matrix


def _one_if_alike(table: Array) -> Array:
    return table[0] if (table == table[0]).all() else table
