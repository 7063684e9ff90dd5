"""Expressions for users of the model: its variables in the economy's own terms. No condition refers to them."""

import numpy as np
import pyomo.core as pyo

from geicheck._mcp.model.algebra import Term, define, inner
from geicheck._mcp.model.equilibrium import EquilibriumModel
from geicheck._mcp.model.utility import CONSUMPTION, RETENTION


def add_original_units(mcp: EquilibriumModel) -> None:
    """Add p, sigma, p_tilde, q, c, w and y to the model."""
    _add_prices(mcp)
    for i in range(len(mcp.scaled.utilities)):
        _add_plan(mcp, i)


def _add_prices(mcp: EquilibriumModel) -> None:
    model, prices, scaled = mcp.model, mcp.prices, mcp.scaled
    economy, reference = scaled.economy, scaled.units.prices.tolist()
    numeraire = [row[0] * spot[0] for row, spot in zip(reference, prices.spot, strict=True)]
    for n, node in enumerate(economy.nodes):
        sigma = define(model, "sigma", node, prices.state[n - 1] * numeraire[n] / numeraire[0]) if n else 1
        for good, spot, unit in zip(economy.goods, prices.spot[n], reference[n], strict=True):
            price = define(model, "p", (node, good), 0.0 if spot is None else unit * spot / numeraire[n])
            define(model, "p_tilde", (node, good), sigma * price)
    for j, contract in enumerate(economy.contracts):
        price = inner(prices.state, prices.payoffs[j]) if prices.contracts[j] is None else prices.contracts[j]
        define(model, "q", contract.name, price / float(scaled.units.contracts[j]) / numeraire[0])


def _add_plan(mcp: EquilibriumModel, i: int) -> None:
    model, scaled, x = mcp.model, mcp.scaled, mcp.variables.symbols
    economy, units, utility = scaled.economy, scaled.units, scaled.utilities[i]
    agent = economy.agents[i]
    for (n, good), unit in np.ndenumerate(units.wealth[i] * units.supply):
        consumed, retained = 0.0, 0.0
        if utility.spends[n, CONSUMPTION] and utility.budget_shares[n, good] > 0:
            relative = pyo.exp((1 - agent.utility.elasticity) * (x.log_price[n, good] - x.log_price_index[i, n]))
            share = float(utility.budget_shares[n, good] / units.value_shares[n, good])
            per_unit = share * relative / mcp.prices.spot[n, good]
            main, split = _spending(mcp, i, n, CONSUMPTION), float(utility.retained_share[n])
            consumed = per_unit * main * (1 - split)
            retained = per_unit * (main * split + _spending(mcp, i, n, RETENTION))
        if n == 0 and x.retention[i, good] is not None:
            retained = x.retention[i, good]
        key = agent.name, economy.nodes[n], economy.goods[good]
        define(model, "c", key, float(unit) * consumed)
        define(model, "w", key, float(unit) * retained)
    for a, activity in enumerate(agent.activities):
        level = 0.0 if x.activity[i, a] is None else x.activity[i, a]
        define(model, "y", (agent.name, activity.name), float(units.wealth[i] * units.activities[i, a]) * level)


def _spending(mcp: EquilibriumModel, i: int, n: int, use: int) -> Term:
    x = mcp.variables.symbols
    if x.log_spending[i, n, use] is not None:
        return pyo.exp(x.log_spending[i, n, use])
    return 0.0 if x.spending[i, n, use] is None else x.spending[i, n, use]
