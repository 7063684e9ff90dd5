"""Small claims written out by hand. Unless a plan says otherwise, an agent consumes its endowment."""

import numpy as np

from geicheck import Economy
from geicheck._core.candidate import Candidate, Plan

BOND = {"name": "bond", "delivery": [1]}
ARROW = [{"name": "if a", "delivery": [[1], [0]]}, {"name": "if b", "delivery": [[0], [1]]}]
ONE_STATE, TWO_STATES = {"states": ["a"]}, {"states": ["a", "b"]}
LOG = {"formula": "log(x)"}


def agent(endowment, utility=LOG, plan=None, **keys):
    """`utility` may be a formula's text. `plan` has tables by node: consumption, retention, activities, portfolio."""
    utility = {"formula": utility} if isinstance(utility, str) else utility
    return {"endowment": endowment, "utility": utility, "plan": plan or {}} | keys


def claim(agents, p=(1,), q=(), net=None, **keys):
    """An economy and a candidate. The goods are x, y and z, as many as `p` has prices. Rows repeat over the nodes."""
    goods = ["x", "y", "z"][: np.shape(p)[-1]]
    named = [{"name": f"agent{i}"} | {key: one[key] for key in one.keys() - {"plan"}} for i, one in enumerate(agents)]
    economy = Economy.from_dict({"goods": goods, "agents": named} | keys)

    def by_node(table, columns):
        return np.broadcast_to(np.array(table, float), (len(economy.nodes), columns)).copy()

    plans = []
    for one, written in zip(economy.agents, agents, strict=True):
        plan = {"consumption": one.endowment, "retention": 0, "activities": 0, "portfolio": one.holdings} | written[
            "plan"
        ]
        portfolio = by_node(plan["portfolio"], len(economy.contracts))
        amounts = (by_node(plan[key], len(goods)) for key in ("consumption", "retention"))
        levels = by_node(plan["activities"], len(one.activities))
        plans.append(Plan.from_nodes(economy, one.name, *amounts, levels, *np.maximum([portfolio, -portfolio], 0)))
    net = np.array([by_node(each, len(goods)) for each in net or [0] * len(economy.firms)]) if economy.firms else None
    return economy, Candidate.from_nodes(
        economy, by_node(p, len(goods)), by_node(q, len(economy.contracts)), None, plans, net
    )
