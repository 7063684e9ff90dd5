"""The same economy written in full, which is easy to transform, or as briefly as a person would write it."""

from typing import Any, TypeAlias

import numpy as np

from geicheck._core.economy import Economy
from geicheck._primitives import Utility
from geicheck._support.arrays import Array

Data: TypeAlias = dict[str, Any]

DEFAULTS = {
    "count": 1,
    "discount": 1,
    "elasticity": 1,
    "risk_aversion": 1,
    "retention_weight": 0,
    "retention": "joint",
}


def in_full(economy: Economy) -> Data:
    """Every key, with every table as an array of its full shape. Storage is given agent by agent."""
    return {
        "name": economy.name,
        "goods": list(economy.goods),
        "states": list(economy.states),
        "probabilities": economy.probabilities,
        "contracts": [
            {"name": contract.name, "delivery": contract.delivery, "issuing_cost": contract.issuing_cost}
            for contract in economy.contracts
        ],
        "agents": [
            {
                "name": agent.name,
                "count": int(agent.count) if agent.count == int(agent.count) else agent.count,
                "endowment": agent.endowment,
                "discount": agent.discount,
                "beliefs": agent.beliefs,
                "storage": agent.storage,
                "activities": [
                    {"name": one.name, "input": one.input, "output": one.output} for one in agent.activities
                ],
                "utility": utility_in_full(agent.utility) if isinstance(agent.utility, Utility) else written["utility"],
            }
            for agent, written in zip(economy.agents, economy.to_dict()["agents"], strict=True)
        ],
    }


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
    if len(set(data["probabilities"])) > 1:
        brief["probabilities"] = data["probabilities"]
    if common is not None and common.any():
        brief["storage"] = _brief_storage(common)
    if data["contracts"]:
        brief["contracts"] = [_brief_contract(contract) for contract in data["contracts"]]
    implied = {"beliefs": data["probabilities"], "storage": 0 * storages[0] if common is None else common}
    brief["agents"] = [_brief_agent(agent, implied) for agent in data["agents"]]
    return Economy.from_dict(brief)


def _brief_contract(contract: Data) -> Data:
    brief = {"name": contract["name"], "delivery": _one_if_alike(contract["delivery"])}
    return brief | ({"issuing_cost": contract["issuing_cost"]} if contract["issuing_cost"].any() else {})


def _brief_agent(agent: Data, implied: Data) -> Data:
    brief = _without(agent, DEFAULTS | implied | {"activities": []})
    if "storage" in brief:
        brief["storage"] = _brief_storage(brief["storage"])
    if "activities" in brief:
        brief["activities"] = [one | {"output": _one_if_alike(one["output"])} for one in brief["activities"]]
    utility = agent["utility"]
    shares = {"shares": _one_if_alike(utility["shares"])} if np.ndim(utility.get("shares")) == 2 else {}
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
