"""(b) The textbook KKT system in portfolios, through `pyomo.mpec` and Ipopt."""

from typing import Any

import pyomo.environ as pyo
from pyomo.mpec import Complementarity, complements

from benchmarks.baselines import interior_point, textbook
from geicheck import Economy

FLOOR = 1e-9
"""Keeps the solver where powers and quotients are defined."""


def solve(economy: Economy, start: textbook.Start) -> dict[str, Any]:
    model = _model(economy, start)
    pyo.TransformationFactory("mpec.simple_nonlinear").apply_to(model)
    model.nothing = pyo.Objective(expr=0)
    interior_point.solve(model)
    agents, nodes, goods = economy.endowments.shape
    return textbook.answer(
        interior_point.values(model.p, (nodes, goods)),
        interior_point.values(model.q, (-1,)),
        interior_point.values(model.c, (agents, nodes, goods)),
        interior_point.values(model.z, (agents, -1)),
    )


def _model(economy: Economy, start: textbook.Start) -> pyo.ConcreteModel:
    agents, nodes, goods = (range(size) for size in economy.endowments.shape)
    contracts = range(len(economy.contracts))
    p, sigma, c = start
    q = sigma @ textbook.payoffs(economy, p)
    counts, endowments = economy.counts.tolist(), economy.endowments.tolist()

    m = pyo.ConcreteModel()
    m.p = pyo.Var(nodes, goods, bounds=(FLOOR, None), initialize=lambda _, *at: p[at])
    m.q = pyo.Var(contracts, initialize=lambda _, j: q[j])
    m.c = pyo.Var(agents, nodes, goods, bounds=(FLOOR, None), initialize=lambda _, *at: max(c[at], FLOOR))
    m.z = pyo.Var(agents, contracts, initialize=0)
    m.p[:, 0].fix(1)

    def marginal_utility(i: int, n: int, g: int) -> Any:
        agent = economy.agents[i]
        level = textbook.index(agent.utility, n, [m.c[i, n, good] for good in goods])
        slope = 2 * (agent.utility.bliss - level) if agent.utility.bliss else level**-agent.utility.risk_aversion
        return float(agent.weights[n] * agent.utility.shares[n, g]) * slope * level / m.c[i, n, g]

    def flow(n: int, j: int) -> Any:
        return -m.q[j] if n == 0 else sum(float(d) * m.p[n, g] for g, d in enumerate(economy.deliveries[j, n - 1]) if d)

    def slack(i: int, n: int) -> Any:
        trade = sum(m.p[n, g] * (endowments[i][n][g] - m.c[i, n, g]) for g in goods)
        return trade + sum(flow(n, j) * m.z[i, j] for j in contracts)

    def bundle(_: Any, i: int, n: int, g: int) -> Any:
        if economy.agents[i].utility.shares[n, g] == 0:
            m.c[i, n, g].fix(FLOOR)
            return pyo.Constraint.Skip
        return marginal_utility(i, n, g) == m.multiplier[i, n] * m.p[n, g]

    m.multiplier = pyo.Var(agents, nodes, initialize=lambda _, i, n: max(pyo.value(marginal_utility(i, n, 0)), FLOOR))
    m.bundle = pyo.Constraint(agents, nodes, goods, rule=bundle)
    m.budget = Complementarity(
        agents, nodes, rule=lambda _, i, n: complements(slack(i, n) >= 0, m.multiplier[i, n] >= 0)
    )
    m.euler = pyo.Constraint(
        agents, contracts, rule=lambda _, i, j: sum(m.multiplier[i, n] * flow(n, j) for n in nodes) == 0
    )
    m.goods = pyo.Constraint(
        nodes,
        goods[1:],
        rule=lambda _, n, g: sum(counts[i] * (endowments[i][n][g] - m.c[i, n, g]) for i in agents) == 0,
    )
    m.contracts = pyo.Constraint(contracts, rule=lambda _, j: sum(counts[i] * m.z[i, j] for i in agents) == 0)
    return m
