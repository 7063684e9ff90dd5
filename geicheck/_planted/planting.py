"""The construction: prices first, then plans that are optimal at them, and last the endowments.

Every agent's first-order conditions hold by the choice of its plan and of the technologies. Budgets and
markets hold by the choice of endowments. The agents' problems are concave, so that is an equilibrium.
"""

from dataclasses import replace

import numpy as np

from geicheck._core.candidate import Candidate, Plan
from geicheck._core.economy import Economy
from geicheck._planted.ledger import Ledger
from geicheck._planted.markets import ROUNDING_RANK, Markets, draw_markets
from geicheck._planted.notation import Data, from_full, utility_in_full
from geicheck._planted.recipe import Recipe
from geicheck._planted.source import Source
from geicheck._planted.spending import spend, with_tie
from geicheck._planted.tastes import Taste, draw_taste
from geicheck._planted.technology import Process, draw_activities, draw_storage, run
from geicheck._planted.trades import Trades, draw_trades
from geicheck._planted.valuations import TIE, draw_state_prices
from geicheck._support.arrays import Array

MOST_RETURNED = 0.75
"""The largest part of tomorrow's goods, or of an agent's spending, that enjoyed retention may provide."""


def build_planted(source: Source, recipe: Recipe, name: str) -> tuple[Economy, Candidate]:
    """An economy that follows the recipe, and one of its equilibria."""
    markets = draw_markets(source, recipe)
    tastes = [draw_taste(source, recipe, markets.probabilities, index) for index in range(recipe.agents)]
    storage = draw_storage(source, recipe, [taste.utility.retention_weight > 0 for taste in tastes])
    activities = draw_activities(source, recipe)
    shared = [process.output for process in storage + activities if len(process.owners) > 1]
    shared_payoffs = markets.worth(np.reshape(shared, (len(shared), recipe.states, recipe.goods)))
    state_prices = draw_state_prices(source, markets, recipe.agents, shared_payoffs)

    activities = [process.calibrated(markets, state_prices) for process in activities]
    while True:
        storage = [process.calibrated(markets, state_prices) for process in storage]
        returns = _storage_matrices(storage, recipe)
        tastes, consumption, retention = _enjoyment(tastes, returns, markets, state_prices)
        ledger = _open_ledger(tastes, markets, consumption, retention, returns)
        if ledger is not None:
            break
        storage = [replace(one, recovery=one.recovery / 2) if one.recovery < 1 else one for one in storage]

    for process, amounts in zip(storage, run(source, storage, markets, state_prices, ledger), strict=True):
        retention[:, 0] += np.outer(amounts, process.input)
    levels = run(source, activities, markets, state_prices, ledger)
    trades = draw_trades(source, markets, state_prices, ledger)
    endowments = ledger.draw_endowments(source)

    agents, plans = [], []
    for index, taste in enumerate(tastes):
        owned = [number for number, process in enumerate(activities) if index in process.owners]
        technology = [activities[number] for number in owned]
        agents.append(_agent_entries(index, taste, endowments[index], returns[index], technology))
        long, short = np.maximum(trades.portfolios[index], 0), np.maximum(-trades.portfolios[index], 0)
        plan = (consumption[index], retention[index], levels[owned, index], long, short)
        plans.append(Plan(agents[-1]["name"], *plan))
    economy = from_full({"name": name, "agents": agents} | _market_entries(markets, trades))
    return economy, Candidate(markets.p, trades.q, _rationalising_sigma(markets, trades.q), tuple(plans))


def _storage_matrices(storage: list[Process], recipe: Recipe) -> Array:
    """A_ξ: agent × state × good returned × good retained."""
    matrices = np.zeros((recipe.agents, recipe.states, recipe.goods, recipe.goods))
    for process in storage:
        matrices[process.owners] += process.output[:, :, None] * process.input
    return matrices


def _enjoyment(
    tastes: list[Taste], returns: Array, markets: Markets, state_prices: Array
) -> tuple[list[Taste], Array, Array]:
    """The final tastes, and the consumption and retention (agent × node × good) that enter utility."""
    retention_prices = np.tile(markets.p, (len(tastes), 1, 1))
    retention_prices[:, 0] -= np.einsum("is,sl,islk->ik", state_prices, markets.p[1:], returns)
    tastes = [with_tie(taste, markets.p, retention_prices[index]) for index, taste in enumerate(tastes)]
    plans = np.array([spend(taste, markets.p, retention_prices[i], state_prices[i]) for i, taste in enumerate(tastes)])
    return tastes, plans[:, 0], plans[:, 1]


def _open_ledger(
    tastes: list[Taste], markets: Markets, consumption: Array, retention: Array, returns: Array
) -> Ledger | None:
    """None if what is retained today returns so much that it leaves no room for endowments tomorrow."""
    counts = np.array([taste.count for taste in tastes], dtype=float)
    gross = Ledger(markets.p, counts, consumption + retention, np.zeros(consumption.shape[:2]))
    net = replace(gross, needs=gross.needs.copy())
    net.needs[:, 1:] -= np.einsum("islk,ik->isl", returns, retention[:, 0])
    least = 1 - MOST_RETURNED
    crowded = (net.wealth < least * gross.wealth).any() or (net.supply < least * gross.supply).any()
    return None if crowded else net


def _rationalising_sigma(markets: Markets, q: Array) -> Array | None:
    """The state prices nearest to the drawn ones that give `q`, if they are positive."""
    if not markets.costly.any():
        return markets.sigma
    values = markets.payoffs.T * markets.sigma
    factors = 1 + np.linalg.lstsq(values, q - values.sum(axis=1), rcond=ROUNDING_RANK)[0]
    fits = (factors > 0).all() and np.allclose(values @ factors, q, rtol=TIE, atol=0)
    return markets.sigma * factors if fits else None


def _agent_entries(index: int, taste: Taste, endowment: Array, storage: Array, activities: list[Process]) -> Data:
    return {
        "name": f"agent{index + 1}",
        "count": taste.count,
        "endowment": _tidy(endowment),
        "discount": taste.discount,
        "beliefs": taste.beliefs,
        "storage": _tidy(storage),
        "activities": [
            {"name": f"activity{number}", "input": process.input, "output": _tidy(process.output)}
            for number, process in enumerate(activities, start=1)
        ],
        "utility": utility_in_full(taste.utility),
    }


def _market_entries(markets: Markets, trades: Trades) -> Data:
    _, states, goods = markets.deliveries.shape
    return {
        "goods": [f"good{number}" for number in range(goods)],
        "states": [f"s{number + 1}" for number in range(states)],
        "probabilities": markets.probabilities,
        "contracts": [
            {"name": f"contract{number + 1}", "delivery": delivery, "issuing_cost": _tidy(cost)}
            for number, (delivery, cost) in enumerate(zip(markets.deliveries, trades.issuing_costs, strict=True))
        ],
    }


def _tidy(values: Array) -> Array:
    """Write 1.5 for 1.4999999999999998, and leave numbers that are not round alone."""
    rounded = values.round(6)
    return np.where(np.abs(values - rounded) <= 1e-14 * values.max(initial=0.0), rounded, values) + 0.0
