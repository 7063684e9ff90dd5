"""Small economies and candidates for the verifier's tests."""

import numpy as np

from geicheck._core.candidate import Candidate, Plan
from geicheck._core.economy import Economy
from geicheck._verifier import judge

FIELDS = ("consumption", "retention", "activities", "long", "short")


def economy(agents, goods=1, states=0, contracts=(), **rest):
    """Agents are named A, B, …, goods g0, g1, …, states s1, s2, … and contracts c0, c1, …"""
    data = {
        "goods": [f"g{index}" for index in range(goods)],
        "agents": [
            {"name": chr(ord("A") + index), "utility": {"shares": [1 / goods] * goods}} | agent
            for index, agent in enumerate(agents)
        ],
    }
    if states:
        data["states"] = [f"s{index + 1}" for index in range(states)]
    if contracts:
        data["contracts"] = [
            {"name": f"c{index}"} | (each if isinstance(each, dict) else {"delivery": each})
            for index, each in enumerate(contracts)
        ]
    return Economy.from_dict(data | rest)


def column(*values):
    """A one-good table."""
    return [[value] for value in values]


def candidate(economy, p=1.0, q=(), sigma=None, plans=None, net=None):
    """What a plan leaves out is autarky. A plan may give a net `portfolio`. A row may stand for all nodes."""
    nodes, built = len(economy.nodes), []
    q = np.broadcast_to(np.array(q, float), (nodes, len(economy.contracts)))
    for agent, plan in zip(economy.agents, plans or [{}] * len(economy.agents), strict=True):
        portfolio = np.broadcast_to(plan.get("portfolio", agent.holdings), q.shape)
        defaults = {
            "consumption": agent.endowment,
            "retention": 0 * agent.endowment,
            "activities": np.zeros((nodes, len(agent.activities))),
            "long": np.maximum(portfolio, 0),
            "short": np.maximum(-portfolio, 0),
        }
        parts = (np.broadcast_to(plan.get(key, value), value.shape) * 1.0 for key, value in defaults.items())
        built.append(Plan.from_nodes(economy, agent.name, *parts))
    prices = np.broadcast_to(p, economy.endowments.shape[1:]) * 1.0
    net = None if net is None else np.array([np.broadcast_to(each, prices.shape) for each in net], float)
    return Candidate.from_nodes(economy, prices, q, None if sigma is None else np.array(sigma, float), built, net)


def formula(text, **keys):
    """An agent's keys for this felicity, or for a lifetime utility if it starts with `today`."""
    return {"utility": {"lifetime" if text.startswith("today") else "formula": text} | keys}


def mapped(economy, answer, change):
    """Every number changed, but for the units of account and the goods of which there is none; σ is dropped."""
    exists = judge(economy, answer, 1e-3).supply > 0
    exists |= np.any(answer.net != 0, axis=0) | np.any([plan.consumption != 0 for plan in answer.plans], axis=0)
    p, q = change(answer.p).copy(), change(answer.q_by_node).copy()
    p[:, 0] = 1
    plans = []
    for plan in answer.plans:
        tables = {key: change(table) for key, table in plan._by_node.items()}
        tables |= {key: np.where(exists, tables[key], 0.0) for key in ("consumption", "retention")}
        if not economy.consumption_today:
            p[0], q[0, 0], tables["activities"][0] = 1, 1, 0
        plans.append(Plan.from_nodes(economy, plan.name, **tables))
    return Candidate.from_nodes(economy, p, q, None, plans, np.where(exists, change(answer.net), 0.0))


def broken(economy, answer, tol=1e-9):
    """The names of the conditions that fail."""
    judgement = judge(economy, answer, tol)
    names = {name for name, error in judgement.errors.items() if error > tol}
    assert judgement.accepted == (not names)
    return names
