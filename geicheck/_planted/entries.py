"""The planted economy under the keys of a file, with every table in full."""

import numpy as np

from geicheck._planted.endowments import Ledger
from geicheck._planted.formulas import Optimum
from geicheck._planted.limits import Limits
from geicheck._planted.markets import Markets
from geicheck._planted.shorthand import Data, tables_by_node
from geicheck._planted.technology import Process
from geicheck._support.arrays import Array


def agent_entries(
    index: int,
    optimum: Optimum,
    endowment: Array,
    storage: Array,
    activities: list[Process],
    ledger: Ledger,
    limits: Limits,
) -> Data:
    entries: Data = {
        "name": f"agent{index + 1}",
        "count": int(ledger.counts[index]),
        "endowment": _without_rounding_noise(endowment),
        "discount": optimum.discount,
        "beliefs": optimum.beliefs,
        "storage": _without_rounding_noise(storage),
        "activities": [
            {"name": f"activity{number}", "input": process.input, "output": _without_rounding_noise(process.output)}
            for number, process in enumerate(activities, start=1)
        ],
        "utility": optimum.utility,
        "holdings": {_contract_name(one): amount for one, amount in enumerate(ledger.holdings[index]) if amount},
    }
    for (agent, contract, key), bound in limits.items():
        if agent == index:
            entries[key] = entries.get(key, {}) | {_contract_name(contract): bound}
    return entries


def market_entries(markets: Markets, limits: Limits) -> Data:
    contracts, states, goods = markets.deliveries.shape
    nodes = ["today", *(f"s{number + 1}" for number in range(states))]
    entries: Data = {
        "goods": [f"good{number}" for number in range(goods)],
        "states": nodes[1:],
        "probabilities": markets.probabilities,
        "contracts": [
            {
                "name": _contract_name(number),
                "delivery": markets.deliveries[number],
                "issuing_cost": _without_rounding_noise(markets.issuing_costs[number]),
                "life": "long" if markets.long_lived[number] else "short",
            }
            for number in range(contracts)
        ],
    }
    for (agent, contract, key), bound in limits.items():
        if agent is None:
            entries["contracts"][contract][key] = bound
    return entries | ({"parents": [nodes[parent] for parent in markets.tree.parents]} if markets.tree.dates > 2 else {})


def without_today(data: Data) -> Data:
    """The economy without consumption today, whose tables by node leave that row out."""
    for owner, key in tables_by_node(data):
        owner[key] = owner[key][1:]
    return data | {"consumption_today": False}


def _contract_name(number: int) -> str:
    return f"contract{number + 1}"


def _without_rounding_noise(values: Array) -> Array:
    """Write 1.5 for 1.4999999999999998, and leave numbers that are not round alone."""
    rounded = values.round(6)
    return np.where(np.abs(values - rounded) <= 1e-14 * values.max(initial=0.0), rounded, values) + 0.0
