"""Builds an economy backwards from an equilibrium: prices first, then optimal plans, and last the endowments.

1. Draw spot prices p, state prices σ and contracts (`markets`), and utility functions (`agent_types`).
2. Give each agent state prices π of its own, with M(p)ᵀπ = q for the cost-free contracts (`state_prices`).
3. Scale storage and activities so that at π none makes a profit (`technology`).
4. Solve each agent's first-order conditions for the consumption at which its state prices are π (`consumption`).
5. Draw activity levels, and portfolios that sum to zero (`technology`, `portfolios`).
6. Choose endowments that balance every budget and clear every market (`endowments`).

The agents' problems are concave, so their first-order conditions prove that this is an equilibrium.
"""

from dataclasses import replace

import numpy as np

from geicheck._core.candidate import Candidate, Plan
from geicheck._core.economy import Economy
from geicheck._planted.agent_types import AgentType, draw_agent_type
from geicheck._planted.consumption import optimum_of_shares
from geicheck._planted.endowments import Ledger
from geicheck._planted.event_tree import EventTree
from geicheck._planted.financing import cover_negative_consumption, finance_shortfalls
from geicheck._planted.formulas import FORMULA_FORMS, Optimum, Situation
from geicheck._planted.markets import COMMON_DISCOUNT, RANK_TOL, Markets, draw_markets
from geicheck._planted.portfolios import Trades, draw_trades
from geicheck._planted.random_choices import Source
from geicheck._planted.recipe import Recipe
from geicheck._planted.shorthand import Data, from_full
from geicheck._planted.state_prices import EQUALITY_TOL, draw_state_prices
from geicheck._planted.technology import Process, draw_activities, draw_levels, draw_storage, without_free_money
from geicheck._support.arrays import Array

MOST_RETURNED = 0.75
"""The largest part of tomorrow's goods, or of an agent's spending, that may come from storing what is retained for
its own sake."""


def build_planted(source: Source, recipe: Recipe, name: str) -> tuple[Economy, Candidate]:
    """An economy that follows the recipe, and one of its equilibria."""
    markets = draw_markets(source, recipe)
    agent_types = [draw_agent_type(source, recipe, markets.probabilities, index) for index in range(recipe.agents)]
    storage = draw_storage(source, recipe, [agent_type.enjoys_retention for agent_type in agent_types])
    activities = draw_activities(source, recipe)
    shared = [process.output for process in storage + activities if len(process.owners) > 1]
    shared_payoffs = markets.spot_values(np.reshape(shared, (len(shared), recipe.states, recipe.goods)))
    state_prices = draw_state_prices(source, markets, [one.form for one in agent_types], shared_payoffs)

    risk_neutral = [index for index, one in enumerate(agent_types) if one.form == "quasi-linear"]
    storage, activities = without_free_money(storage, risk_neutral), without_free_money(activities, risk_neutral)
    may_owe = not markets.costly.all()
    activities = [process.calibrated(markets, state_prices) for process in activities]
    while True:
        storage = [process.calibrated(markets, state_prices) for process in storage]
        returns = _storage_matrices(storage, recipe)
        optima = _optima(source, agent_types, returns, markets, state_prices, may_owe)
        ledger = _open_ledger(agent_types, markets, optima, returns)
        if ledger is not None:
            if (portfolios := finance_shortfalls(markets, ledger)) is not None:
                break
            may_owe = False
            continue
        # Too much is retained for its utility: halve the return on storage that does not break even.
        storage = [replace(one, gross_return=one.gross_return / 2) if one.gross_return < 1 else one for one in storage]

    retention = np.array([one.retention for one in optima])
    for process, amounts in zip(storage, draw_levels(source, storage, markets, state_prices, ledger), strict=True):
        retention[:, 0] += np.outer(amounts, process.input)
    levels = draw_levels(source, activities, markets, state_prices, ledger)
    trades = draw_trades(source, markets, state_prices, ledger, portfolios)
    endowments = ledger.draw_endowments(source)

    agents, plans = [], []
    for index, optimum in enumerate(optima):
        owned = [number for number, process in enumerate(activities) if index in process.owners]
        technology = [activities[number] for number in owned]
        agents.append(
            _agent_entries(index, int(ledger.counts[index]), optimum, endowments[index], returns[index], technology)
        )
        long, short = np.maximum(trades.portfolios[index], 0), np.maximum(-trades.portfolios[index], 0)
        plan = (optimum.consumption, retention[index], levels[owned, index], long, short)
        plans.append(Plan(agents[-1]["name"], *plan))
    economy = from_full({"name": name, "agents": agents} | _market_entries(markets, trades))
    return economy, Candidate(markets.p, trades.q, _sigma_consistent_with(markets, trades.q), tuple(plans))


def _storage_matrices(storage: list[Process], recipe: Recipe) -> Array:
    """A_ξ: agent × state × good returned × good retained."""
    matrices = np.zeros((recipe.agents, recipe.states, recipe.goods, recipe.goods))
    for process in storage:
        matrices[process.owners] += process.output[:, :, None] * process.input
    return matrices


def _optima(
    source: Source, agent_types: list[AgentType], returns: Array, markets: Markets, state_prices: Array, may_owe: bool
) -> list[Optimum]:
    """Each agent's utility and plan. The last consumes whatever the others leave without a positive demand."""
    retention_prices = np.tile(markets.p, (len(agent_types), 1, 1))
    retention_prices[:, 0] -= np.einsum("is,sl,islk->ik", state_prices, markets.p[1:], returns)
    tree = EventTree.of_two_periods(len(markets.sigma))
    optima: list[Optimum] = []
    demand = np.zeros_like(markets.p)
    for index, one in enumerate(agent_types):
        is_last = index == len(agent_types) - 1
        situation = Situation(
            tree=tree,
            p=markets.p,
            retention_prices=retention_prices[index],
            state_prices=tree.cumulative(state_prices[index]),
            discount=COMMON_DISCOUNT if one.form == "quasi-linear" and tree.states else one.discount,
            beliefs=markets.probabilities if one.form == "quasi-linear" else one.beliefs,
            size=one.lowest_index,
            enjoys_retention=one.enjoys_retention,
            consumes_today=True,
            must_consume=is_last & ((demand <= 0) | (tree.states > 0) | (demand == demand.min())),
            may_spend_nothing=may_owe and not is_last,
        )
        if one.utility is None:
            optima.append(FORMULA_FORMS[one.form](source, situation))
        else:
            optima.append(optimum_of_shares(one.utility, situation, one.retention_if_indifferent))
        demand += one.count * optima[-1].consumption
    return optima


def _open_ledger(
    agent_types: list[AgentType], markets: Markets, optima: list[Optimum], returns: Array
) -> Ledger | None:
    """None if what is retained today returns so much that it leaves no room for endowments tomorrow."""
    counts = np.array([agent_type.count for agent_type in agent_types], dtype=float)
    consumption, retention = np.array([one.consumption for one in optima]), np.array([one.retention for one in optima])
    gross = Ledger(markets.p, counts, consumption + retention, np.zeros(consumption.shape[:2]))
    cover_negative_consumption(gross)
    net = replace(gross, net_use=gross.net_use.copy())
    net.net_use[:, 1:] -= np.einsum("islk,ik->isl", returns, retention[:, 0])
    for left, before in ((net.wealth, gross.wealth), (net.supply, gross.supply)):
        if (left < np.minimum((1 - MOST_RETURNED) * before, before)).any():
            return None
    return net


def _sigma_consistent_with(markets: Markets, q: Array) -> Array | None:
    """The state prices nearest to the drawn ones that give `q`, if they are positive."""
    if not markets.costly.any():
        return markets.sigma
    values = markets.payoffs.T * markets.sigma
    factors = 1 + np.linalg.lstsq(values, q - values.sum(axis=1), rcond=RANK_TOL)[0]
    fits = (factors > 0).all() and np.allclose(values @ factors, q, rtol=EQUALITY_TOL, atol=0)
    return markets.sigma * factors if fits else None


def _agent_entries(
    index: int, count: int, optimum: Optimum, endowment: Array, storage: Array, activities: list[Process]
) -> Data:
    return {
        "name": f"agent{index + 1}",
        "count": count,
        "endowment": _without_rounding_noise(endowment),
        "discount": optimum.discount,
        "beliefs": optimum.beliefs,
        "storage": _without_rounding_noise(storage),
        "activities": [
            {"name": f"activity{number}", "input": process.input, "output": _without_rounding_noise(process.output)}
            for number, process in enumerate(activities, start=1)
        ],
        "utility": optimum.utility,
    }


def _market_entries(markets: Markets, trades: Trades) -> Data:
    _, states, goods = markets.deliveries.shape
    return {
        "goods": [f"good{number}" for number in range(goods)],
        "states": [f"s{number + 1}" for number in range(states)],
        "probabilities": markets.probabilities,
        "contracts": [
            {"name": f"contract{number + 1}", "delivery": delivery, "issuing_cost": _without_rounding_noise(cost)}
            for number, (delivery, cost) in enumerate(zip(markets.deliveries, trades.issuing_costs, strict=True))
        ],
    }


def _without_rounding_noise(values: Array) -> Array:
    """Write 1.5 for 1.4999999999999998, and leave numbers that are not round alone."""
    rounded = values.round(6)
    return np.where(np.abs(values - rounded) <= 1e-14 * values.max(initial=0.0), rounded, values) + 0.0
