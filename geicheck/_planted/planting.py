"""Builds an economy backwards from an equilibrium: prices first, then optimal plans, and last the endowments.

1. Draw an event tree, spot prices p, state prices σ, firms and contracts (`markets`), and agents (`agent_types`).
2. From the last date backwards, give each agent state prices π of its own, and price the contracts (`state_prices`).
3. Scale storage and activities so that at π none makes a profit (`technology`).
4. Solve each agent's first-order conditions for the consumption at which its state prices are π (`optima`).
5. Draw activity levels (`technology`), positions (`limits`, `portfolios`, `holdings`) and firms' plans (`firms`).
6. Choose endowments that balance every budget and clear every market (`endowments`).

The problems of agents and firms are concave, so their first-order conditions prove that this is an equilibrium.
"""

from dataclasses import replace

import numpy as np

from geicheck._core.candidate import Candidate, Plan
from geicheck._core.economy import Economy
from geicheck._planted.agent_types import AgentType, draw_agent_type
from geicheck._planted.endowments import Ledger
from geicheck._planted.entries import agent_entries, market_entries, without_today
from geicheck._planted.financing import finance_shortfalls
from geicheck._planted.firms import run_firms
from geicheck._planted.formulas import Optimum
from geicheck._planted.holdings import draw_holdings
from geicheck._planted.limits import add_slack_limits, trade_at_limits
from geicheck._planted.markets import Markets, draw_markets
from geicheck._planted.optima import open_ledger, optima_at
from geicheck._planted.portfolios import trade_cost_free, trade_costly
from geicheck._planted.random_choices import Source
from geicheck._planted.recipe import Recipe
from geicheck._planted.shorthand import from_full
from geicheck._planted.state_prices import draw_state_prices, sigma_consistent_with_q
from geicheck._planted.technology import (
    Process,
    draw_activities,
    draw_levels,
    draw_storage,
    storage_matrices,
    without_free_money,
)
from geicheck._support.arrays import Array


def build_planted(source: Source, recipe: Recipe, name: str) -> tuple[Economy, Candidate]:
    """An economy that follows the recipe, and one of its equilibria."""
    markets = draw_markets(source, recipe)
    agent_types = [draw_agent_type(source, recipe, markets, index) for index in range(recipe.agents)]
    forms = [one.form for one in agent_types]
    storage = draw_storage(source, recipe, markets.tree, [one.enjoys_retention for one in agent_types])
    activities = draw_activities(source, recipe, markets.tree)
    storage, activities = without_free_money(storage, forms), without_free_money(activities, forms)
    shared = [process.output for process in storage + activities if len(process.owners) > 1]
    shared_payoffs = markets.spot_values(np.reshape(shared, (len(shared), recipe.states, recipe.goods)))
    state_prices = draw_state_prices(source, markets, forms, shared_payoffs)

    activities = [process.calibrated(markets, state_prices) for process in activities]
    storage, optima, ledger = _feasible_optima(source, agent_types, storage, markets, state_prices)
    retention = np.array([one.retention for one in optima])
    for process, amounts in zip(storage, draw_levels(source, storage, markets, state_prices, ledger), strict=True):
        retention += amounts[:, :, None] * process.input
    levels = draw_levels(source, activities, markets, state_prices, ledger)
    limits = trade_at_limits(source, markets, state_prices, ledger)
    trade_costly(source, markets, state_prices, ledger)
    if "holdings" in recipe.options:
        draw_holdings(source, markets, state_prices, ledger)
    trade_cost_free(source, markets, ledger)
    if "limits" in recipe.options:
        add_slack_limits(source, markets, ledger, limits)
    firms, net = run_firms(source, markets.firms, markets.p, ledger)
    endowments = ledger.draw_endowments(source)

    consumption = np.array([one.consumption for one in optima])
    agents, choices = [], []
    for index, optimum in enumerate(optima):
        owned = [number for number, process in enumerate(activities) if index in process.owners]
        technology = storage_matrices(storage, markets, recipe.agents)[index], [activities[one] for one in owned]
        agents.append(agent_entries(index, optimum, endowments[index], *technology, ledger, limits))
        long, short = np.maximum(ledger.positions[index], 0), np.maximum(-ledger.positions[index], 0)
        choices.append((consumption[index], retention[index], levels[owned, index].T, long, short))
    data = {"name": name, "agents": agents, "firms": firms} | market_entries(markets, limits)

    p, q, sigma = markets.p.copy(), markets.q.copy(), sigma_consistent_with_q(markets)
    if not recipe.consumption_today:
        # Today's goods were planted like any others, but no trade moved wealth to or from them.
        data = without_today(data)
        p[0], consumption[:, 0], retention[:, 0], net[:, 0] = 1, 0, 0, 0
        sigma = None if sigma is None else sigma / q[0, 0]
        q[0] /= q[0, 0]
    economy = from_full(data)
    plans = tuple(Plan.from_nodes(economy, one["name"], *plan) for one, plan in zip(agents, choices, strict=True))
    return economy, Candidate.from_nodes(economy, p, q, sigma, plans, net)


def _feasible_optima(
    source: Source, agent_types: list[AgentType], storage: list[Process], markets: Markets, state_prices: Array
) -> tuple[list[Process], list[Optimum], Ledger]:
    """Storage with its final returns, and optimal plans that leave room for positive endowments."""
    may_owe = markets.tree.dates == 2 and markets.consumption_today and bool(markets.frictionless.any())
    while True:
        storage = [process.calibrated(markets, state_prices) for process in storage]
        returns = storage_matrices(storage, markets, len(agent_types))
        optima = optima_at(source, agent_types, returns, markets, state_prices, may_owe)
        ledger = open_ledger(agent_types, markets, optima, returns)
        if ledger is None:
            # Too much is retained for its utility: halve the return on storage that does not break even.
            storage = [
                replace(one, gross_return=one.gross_return / 2) if one.gross_return < 1 else one for one in storage
            ]
        elif finance_shortfalls(markets, ledger):
            return storage, optima, ledger
        else:
            may_owe = False
