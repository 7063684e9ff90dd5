"""Small economies and outcomes for the tests of the Walrasian method."""

import numpy as np

from geicheck import Economy
from geicheck._core.search import Limits, Search
from geicheck._verifier import judge
from geicheck._walrasian import candidates

BOND = {"name": "bond", "delivery": [1]}


def first_accepted(economy, start=None, restarts=0, tol=1e-11):
    """The first candidate that the verifier accepts, and the search that found it."""
    search = Search(start=start, limits=Limits(restarts=restarts))
    for candidate in candidates(economy, search):
        judgement = judge(economy, candidate, tol)
        if judgement.accepted:
            return candidate, search
    raise AssertionError(judgement.message)


def agent(name, endowment, **keys):
    utility = {"shares": keys.pop("shares", np.ones(np.shape(endowment)[-1]) / np.shape(endowment)[-1])}
    for key in ("elasticity", "risk_aversion", "bliss", "retention_weight", "retention"):
        if key in keys:
            utility[key] = keys.pop(key)
    return {"name": name, "endowment": endowment, "utility": utility, **keys}


def someone(name, endowment, utility, **keys):
    """An agent with any utility. Text is a formula."""
    utility = {"formula": utility} if isinstance(utility, str) else utility
    return {"name": name, "endowment": endowment, "utility": utility, **keys}


def economy_of(*agents, **keys):
    nodes, goods = np.shape(agents[0]["endowment"])
    states = {"states": [f"s{state}" for state in range(1, nodes)]} if nodes > 1 else {}
    return Economy.from_dict({"goods": [f"g{good}" for good in range(goods)], "agents": list(agents), **states, **keys})


def everything():
    """Each feature of the format at once: the third good is only an input."""
    rng = np.random.default_rng(3)
    mill = [{"name": "mill", "input": [0.2, 0, 1], "output": rng.uniform(0.2, 0.6, (4, 3))}]
    utilities = [
        {"shares": [0.3, 0.6, 0], "risk_aversion": 3, "retention_weight": 0.6, "activities": mill},
        {"shares": [2, 1, 0], "elasticity": 0.5, "bliss": 9, "retention_weight": 0.8, "retention": "separate"},
        {"shares": [1, 1, 0], "elasticity": 2.5, "retention_weight": 0.7, "count": 3},
        {"shares": [1, 0, 0], "risk_aversion": 0.5, "beliefs": [0.1, 0.2, 0.3, 0.4]},
    ]
    contracts = [
        {"name": "bond", "delivery": [1, 0, 0]},
        {"name": "forward", "delivery": [0, 1, 0]},
        {"name": "both", "delivery": [1, 2, 0]},
        {"name": "costly", "delivery": rng.uniform(0, 1, (4, 3)), "issuing_cost": [0.01, 0, 0.02]},
    ]
    agents = [agent(f"a{i}", rng.uniform(0.5, 3, (5, 3)), **keys) for i, keys in enumerate(utilities)]
    return economy_of(*agents, contracts=contracts, storage=[0.5, 0.8, 0])


def everything_on_a_tree():
    """Three dates, uneven branches, resale, holdings, limits, costs, storage, firms and each kind of utility."""
    rng = np.random.default_rng(5)
    parents = {"u": "today", "uu": "u", "d": "today", "ud": "u", "m": "today", "du": "d", "um": "u", "dd": "d"}
    utilities = [
        {"shares": [0.3, 0.6, 0], "risk_aversion": 3, "retention_weight": 0.3},
        {"formula": "log(g0 - 0.1) + sqrt(g1) + 0.2 * log(1 + kept(g1))"},
        {"formula": "log(min(g0, 2 * g1))"},
        {"shares": [0.5, 0.5, 0], "risk_aversion": 4, "intertemporal_elasticity": 1.5},
    ]
    agents = [
        {"name": f"a{i}", "endowment": rng.uniform(1, 3, (9, 3)), "utility": one} for i, one in enumerate(utilities)
    ]
    agents[0] |= {"holdings": {"stock": 0.5, "limited": 0.2}}
    contracts = [
        {"name": "bond", "delivery": [1, 0, 0]},
        {"name": "stock", "delivery": rng.uniform(0, 1, (8, 3)), "life": "long"},
        {
            "name": "limited",
            "delivery": rng.uniform(-0.3, 1, (8, 3)),
            "life": "long",
            "min_holding": -0.1,
            "max_holding": 1,
        },
        {"name": "costly", "delivery": rng.uniform(0, 1, (8, 3)), "issuing_cost": [0.01, 0, 0.02]},
    ]
    firms = [
        {"name": "mill", "net": [1, -0.2, -2]},
        {"name": "farm", "output": "g1", "formula": "g0^0.2 * g2^0.5", "owners": {"a1": 0.4, "a2": 0.6}},
    ]
    data = {"goods": ["g0", "g1", "g2"], "states": list(parents), "parents": list(parents.values()), "agents": agents}
    return Economy.from_dict(data | {"contracts": contracts, "firms": firms, "storage": [0.5, 0.8, 0]})
