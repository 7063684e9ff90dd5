"""The extremes of format 2, for `benchmarks.extremes`. Each changes an economy's data in place.

They come after those of format 1, which may have changed the units. So each takes its scale from the endowments.
"""

from typing import Any

import numpy as np
from numpy.random import Generator

Data = dict[str, Any]
"""An economy in the format of its files, with every table in full as an array."""


def log_uniform(rng: Generator, low: float, high: float, size: int | None = None) -> Any:
    return np.exp(rng.uniform(np.log(low), np.log(high), size))


def some(rng: Generator, items: list[Data]) -> list[Data]:
    """At least one of the items."""
    return list(rng.choice(items, rng.integers(len(items)) + 1, replace=False))


def supply(data: Data) -> np.ndarray:
    """By good, the total endowment at an average node."""
    totals = sum(agent.get("count", 1) * agent["endowment"].mean(axis=0) for agent in data["agents"])
    return np.where(totals > 0, totals, 1)


def relative_goods(data: Data, agent: Data) -> list[str]:
    """Each good in a formula, in units of the agent's mean endowment of it."""
    means = agent["endowment"].mean(axis=0)
    return [f"(`{good}` / {mean or 1:.3g})" for good, mean in zip(data["goods"], means, strict=True)]


def logarithms(goods: list[str]) -> str:
    return " + ".join(f"log({good})" for good in goods)


def typical_position(contract: Data, agent: Data) -> float:
    """How many units deliver as much of some good as the agent owns."""
    delivered = np.abs(contract["delivery"]).max(axis=0)
    return float((agent["endowment"].mean(axis=0)[delivered > 0] / delivered[delivered > 0]).min()) or 1.0


def near_subsistence(rng: Generator, data: Data) -> None:
    """At its worst node, an agent's endowment of the first good is barely enough."""
    agent = rng.choice(data["agents"])
    least = agent["endowment"][:, 0].min() * (1 - log_uniform(rng, 1e-6, 0.3))
    goods = [f"`{good}`" for good in data["goods"]]
    agent["utility"] = {"formula": logarithms([f"{goods[0]} - {least:.8g}", *goods[1:]])}


def absolute_risk_aversion(rng: Generator, data: Data) -> None:
    for agent in some(rng, data["agents"]):
        a = log_uniform(rng, 0.01, 50)
        text = " ".join(f"- exp(-{a:.3g} * {good})" for good in relative_goods(data, agent))
        agent["utility"] = {"formula": text} | ({"may_be_negative": data["goods"][:1]} if rng.integers(2) else {})


def linear_agents(rng: Generator, data: Data) -> None:
    """Linear in everything, with coefficients that nearly tie."""
    gap = log_uniform(rng, 1e-8, 1)
    for agent in some(rng, data["agents"]):
        coefficients = (1 + gap * rng.uniform(0, 1, len(data["goods"]))) / supply(data)
        terms = (f"{factor:.12g} * `{good}`" for factor, good in zip(coefficients, data["goods"], strict=True))
        agent["utility"] = {"formula": " + ".join(terms)}


def perfect_complements(rng: Generator, data: Data) -> None:
    """The first agent keeps its tastes, so that the numeraire is not free."""
    for agent in some(rng, data["agents"][1:]):
        goods = (f"{log_uniform(rng, 0.03, 30):.3g} * {good}" for good in relative_goods(data, agent))
        agent["utility"] = {"formula": f"log(min({', '.join(goods)}))"}


def recursive_utility(rng: Generator, data: Data) -> None:
    for agent in some(rng, data["agents"]):
        agent["utility"] = {
            "shares": rng.dirichlet(np.full(len(data["goods"]), 4)).round(3) * 0.99,
            "risk_aversion": round(log_uniform(rng, 0.1, 60), 2),
            "intertemporal_elasticity": round(log_uniform(rng, 0.05, 10), 2),
        }


def only_the_tail_counts(rng: Generator, data: Data) -> None:
    """All weight is on the worst state, or on a small part of the outcomes."""
    agent = rng.choice(data["agents"][1:])
    felicity = logarithms(relative_goods(data, agent))
    tail = f"worst({felicity})" if rng.integers(2) else f"cvar({felicity}, {log_uniform(rng, 1e-3, 0.9):.3g})"
    agent["utility"] = {"lifetime": f"today({felicity}) + {tail}"}


def almost_fair_swap(rng: Generator, data: Data) -> None:
    """A signed contract with a mean payoff next to 0."""
    delivery = np.zeros((len(data["states"]), len(data["goods"])))
    risk = rng.uniform(-1, 1, len(delivery))
    delivery[:, 0] = supply(data)[0] * (risk - risk.mean() + log_uniform(rng, 1e-8, 0.1))
    data["contracts"].append({"name": "swap", "delivery": delivery, "issuing_cost": np.zeros(len(data["goods"]))})


def huge_or_tiny_supply(rng: Generator, data: Data) -> None:
    contract = data["contracts"][0]
    for agent in some(rng, data["agents"]):
        agent["holdings"] = {contract["name"]: typical_position(contract, agent) * log_uniform(rng, 1e-8, 1e4)}


def tight_limits(rng: Generator, data: Data) -> None:
    """Next to no borrowing, or none at all."""
    for contract in some(rng, data["contracts"]):
        least = min(typical_position(contract, agent) for agent in data["agents"])
        contract["min_holding"] = -least * log_uniform(rng, 1e-8, 0.3) * (rng.integers(4) > 0)


def shut_out(rng: Generator, data: Data) -> None:
    """An agent may hold nothing of some contracts."""
    agent = rng.choice(data["agents"][1:])
    agent["min_holding"] = {contract["name"]: 0 for contract in some(rng, data["contracts"])}
    agent["max_holding"] = dict(agent["min_holding"])


def firms_that_nearly_tie(rng: Generator, data: Data) -> None:
    """Two activities make the second good from the first, and a third makes it back at a small loss."""
    gap, rate, units = log_uniform(rng, 1e-8, 0.1), rng.uniform(0.5, 2), supply(data)
    rows = ((-1, rate), (-1, rate * (1 - gap)), (1 - gap, -rate))
    for number, row in enumerate(rows):
        net = np.pad(row, (0, len(units) - 2)) * units
        data.setdefault("firms", []).append({"name": f"firm {number + 1}", "net": net})


def almost_constant_returns(rng: Generator, data: Data) -> None:
    units, exponent = supply(data), 1 - log_uniform(rng, 1e-3, 0.9)
    firm = {
        "name": "mill",
        "output": data["goods"][1],
        "formula": f"{units[1] * rng.uniform(0.3, 2):.3g} * (`{data['goods'][0]}` / {units[0]:.3g})^{exponent:.4g}",
        "owners": {rng.choice(data["agents"])["name"]: 1},
    }
    data.setdefault("firms", []).append(firm)


def many_dates(rng: Generator, data: Data) -> None:
    """The states repeat after one of them, for up to 12 dates. Some contracts are long-lived."""
    states, repeats = data["states"], rng.integers(2, 12)
    continuing = states[rng.integers(len(states))]
    data["states"] = [f"{state} at {date}" for date in range(1, 1 + repeats) for state in states]
    data["parents"] = [f"{continuing} at {date}" if date else "today" for date in range(repeats) for _ in states]

    def by_state(table: np.ndarray) -> np.ndarray:
        return np.concatenate([table] * repeats)

    for contract in data["contracts"]:
        contract |= {"delivery": by_state(contract["delivery"]), "life": str(rng.choice(["short", "long"]))}
    for agent in data["agents"]:
        for owner, key in ((agent, "endowment"), (agent["utility"], "shares")):
            if np.ndim(owner.get(key)) == 2:
                owner[key] = np.vstack([owner[key][:1], by_state(owner[key][1:])])
        for owner, key in ((agent, "beliefs"), *((activity, "output") for activity in agent["activities"])):
            if key in owner:
                owner[key] = by_state(owner[key])


def no_consumption_today(rng: Generator, data: Data) -> None:
    """Whatever needs goods today goes too."""
    data["consumption_today"] = False
    for contract in data["contracts"]:
        contract["issuing_cost"] *= 0
    for agent in data["agents"]:
        agent |= {"endowment": agent["endowment"][1:], "storage": 0 * agent["storage"], "activities": []}
        if np.ndim(agent["utility"].get("shares")) == 2:
            agent["utility"]["shares"] = agent["utility"]["shares"][1:]


EXTREMES = (
    *(near_subsistence, absolute_risk_aversion, linear_agents, perfect_complements, recursive_utility),
    *(only_the_tail_counts, almost_fair_swap, huge_or_tiny_supply, tight_limits, shut_out),
    *(firms_that_nearly_tie, almost_constant_returns, many_dates, no_consumption_today),
)
"""In the order in which they are applied."""
NEED_TWO_GOODS = {perfect_complements, firms_that_nearly_tie, almost_constant_returns}
CANNOT_FOLLOW_A_LIFETIME = {many_dates, no_consumption_today}
