"""The optimal plans of agents and firms at given prices p and q, with no market cleared.

This is the proximal-point method: solve the smoothed problem of `agents.problem`, move the centre to its solution,
lower the barrier and the proximal weight, and repeat.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from geicheck._core.candidate import Candidate, Plan
from geicheck._core.economy import Economy
from geicheck._primitives import Agent, FormulaUtility, Goods
from geicheck._support.arrays import Array
from geicheck._walrasian import smoothing
from geicheck._walrasian.agents import Budgets, NewtonSystem, Population, optimise, plans_of, tastes_of
from geicheck._walrasian.contracts import Contracts, Payoffs
from geicheck._walrasian.economy_data import EconomyData
from geicheck._walrasian.firms import Firms, Technologies, profits_received
from geicheck._walrasian.numerics.logarithms import nonzero
from geicheck._walrasian.numerics.newton import EXACT, Guess, Optimum
from geicheck._walrasian.rescues import bliss_point
from geicheck._walrasian.securities import Securities
from geicheck._walrasian.span import BasisAssets, Span
from geicheck._walrasian.units import Units

ROUNDS = 60
"""Ten withdraw the smoothing. The rest let a choice with a small gain travel far, or show that it has no bound."""
UNBOUNDED = 1e8
"""A choice this many times the agent's means is taken to have no bound."""


class NoOptimum(ArithmeticError):
    """Some agent or firm has no best plan at these prices. The message says why."""


def demand(economy: Economy, prices: Candidate, tol: float = 1e-9) -> tuple[Plan, ...]:
    """The agents' plans in `best_responses`."""
    return best_responses(economy, prices, tol).plans


@np.errstate(all="ignore")
def best_responses(economy: Economy, prices: Candidate, tol: float = 1e-9) -> Candidate:
    """The prices, with one optimal plan for each agent type and each firm. Frictionless portfolios have the least norm.

    Only p and q are read. A riskless gain of at most `tol` times the value traded, such as rounded prices leave between
    redundant contracts or on a technology that breaks even, counts as none. A satiated agent leaves the rest of its
    income unspent.

    Raises `NoOptimum` if a price is negative, a wanted good is free, there is a greater arbitrage or profit, or an
    agent can afford no plan.
    """
    _check_signs(economy, prices, tol)
    data = EconomyData.of(economy)
    tree, technologies, tastes = data.tree, Technologies.all_of(data), tastes_of(data)
    spot = prices.p[tree.order]
    units = Units.of(data, technologies, tastes, spot)
    q = prices.q_by_node[tree.order] * (units.prices.sum(axis=1) / nonzero(spot.sum(axis=1)))[:, None]
    payoffs = Payoffs.given(data, units.prices, q[tree.inner.span])
    span = Span(Contracts.of(units, payoffs, tol), units.prices, payoffs)
    basis = span.basis(span.ranks(), int(span.ranks().max()))
    securities = Securities(span, basis, asset_prices=_asset_prices(span, basis, tol))

    firms, net = [Firms(batch, units) for batch in technologies], np.zeros((len(economy.firms), *spot.shape))
    for batch in firms:
        net[batch.members] = _best_for_firms(batch, tol)
    profits = profits_received(firms, [net[batch.members] for batch in firms], units.prices)
    optima = []
    for number, taste in enumerate(tastes):
        population = Population(taste, span.contracts, basis.payoffs.shape[1])
        optimum = _best_for_agents(Budgets.at(population, units.prices, securities, profits), tol)
        if isinstance(economy.agents[taste.members[0]].utility, FormulaUtility) and _is_satiated(optimum, tol):
            population = Population(tastes_of(data, free_disposal=True)[number], span.contracts, basis.payoffs.shape[1])
            optimum = _best_for_agents(Budgets.at(population, units.prices, securities, profits), tol)
        optima.append(optimum)
    plans = plans_of(optima, spot, basis.ranks, up_to_bliss=True)
    responses = Candidate.from_nodes(economy, prices.p, prices.q_by_node, net=net[:, tree.positions])
    return replace(prices, plans=plans, firms=responses.firms)


def _check_signs(economy: Economy, prices: Candidate, tol: float) -> None:
    wanted = np.any([mask for agent in economy.agents for mask in _insatiable(agent)], axis=0)
    for node, good in np.argwhere((prices.p < 0) | (wanted & (prices.p == 0))):
        raise NoOptimum(
            f"Demand for {economy.goods[good]} at {economy.nodes[node]} has no bound at the price "
            f"{prices.p[node, good]:g}."
        )
    tree, q = economy.tree, prices.q_by_node
    payoffs = np.einsum("jsl,sl->sj", economy.deliveries, prices.p[1:]) + economy.long_lived * q[1:]
    gains, losses = (tree.sum_over_children(np.maximum(sign * payoffs, 0.0)) > 0 for sign in (1, -1))
    q, costs = q[tree.inner], prices.p[tree.inner] @ economy.issuing_costs.T
    may_buy, may_sell = np.isinf(economy.max_holdings).any(axis=0), np.isinf(economy.min_holdings).any(axis=0)
    arbitrages = {
        "pays something": may_buy & gains & ~losses & (q <= 0),
        "only takes something away": may_sell & losses & ~gains & (q >= costs),
        "pays nothing": ~gains & ~losses & (may_buy & (q < -tol) | may_sell & (q > (1 + tol) * costs + tol)),
    }
    for fault, places in arbitrages.items():
        for row, contract in np.argwhere(places):
            where = f" at {economy.nodes[tree.inner[row]]}" if row else ""
            name = economy.contracts[contract].name
            raise NoOptimum(f"Contract {name} {fault} and has the price {q[row, contract]:g}{where}.")


def _insatiable(agent: Agent) -> Goods:
    return agent.strictly_increases_in if isinstance(agent.utility, FormulaUtility) else agent.may_increase_in


def _asset_prices(span: Span, basis: BasisAssets, tol: float) -> Array:
    """The prices v of the basis assets that minimise Σ_contracts ((the cost of replicating it at v − q) / its size)².

    The size is |q|, or for a contract with payoffs of both signs what those would cost if they had one.
    """
    contracts, tree = span.contracts, span.tree
    if not basis.pivots.size:
        return np.zeros(basis.pivots.shape)
    q = (span.payoffs.prices * contracts.scale)[:, contracts.frictionless]
    gains, losses = (
        tree.sum_over_children(np.maximum(sign * span.matrix, 0) * span.values[:, None]) for sign in (1, -1)
    )
    sizes = np.where((gains > 0) & (losses > 0), np.maximum(np.abs(q), gains + losses), np.abs(q))
    sizes = np.where(gains + losses > 0, sizes, np.inf)
    replication = span.matrix[basis.pivots].mT * basis.exists[:, None] / sizes[:, :, None]
    if not np.isfinite(replication).all():
        raise NoOptimum("A contract that pays something has a price too small to compute with.")
    scale = nonzero(np.abs(replication).max(axis=1))
    inverse, target = np.linalg.pinv(replication / scale[:, None], rtol=0.0), q / sizes
    prices = np.einsum("naj,nj->na", inverse, target) / scale
    # One round of refinement gives the digits that an explicit inverse loses.
    prices += np.einsum("naj,nj->na", inverse, target - np.einsum("nja,na->nj", replication, prices)) / scale
    misses = np.abs(np.einsum("nja,na->nj", replication, prices) - target).max(axis=1)
    if (misses[basis.ranks < q.shape[1]] > max(tol, 100 * EXACT)).any():
        raise NoOptimum("Portfolios with the same payoffs have different prices, which is an arbitrage.")
    return prices * basis.exists


def _best_for_firms(firms: Firms, tol: float) -> Array:
    """Net output: firm × node × good."""
    economy, tree = firms.units.data.economy, firms.units.data.tree
    optimum, is_best = _unsmoothed(firms, lambda guess: firms.optimise(firms.units.prices, guess), lambda _: False, tol)
    if not is_best:
        firm, node = divmod(_furthest_out(optimum), tree.count)
        name, where = economy.firms[firms.members[firm]].name, economy.nodes[tree.order[node]]
        raise NoOptimum(f"Firm {name} can make a profit without bound at {where}.")
    return firms.exact_plans(optimum.variables)


def _best_for_agents(budgets: Budgets, tol: float) -> Optimum[NewtonSystem]:
    population, agents = budgets.population, budgets.population.units.data.economy.agents
    optimum, is_best = _unsmoothed(
        population, lambda guess: optimise(budgets, guess), lambda found: bliss_point.overshoot([found]) > 0, tol
    )
    if is_best:
        return optimum
    amounts, deficits = optimum.variables.amounts, optimum.system.largest_deficits()
    if optimum.error == np.inf and deficits.max() > tol and np.abs(amounts).max() < UNBOUNDED**0.5:
        name = agents[population.members[deficits.argmax()]].name
        raise NoOptimum(f"Agent {name} can afford no plan that pays its debts and that its utility is defined for.")
    name = agents[population.members[_furthest_out(optimum)]].name
    raise NoOptimum(f"Agent {name} can gain without bound, so these prices leave an arbitrage or a wanted good free.")


def _unsmoothed(
    batch: Population | Firms, solve: Callable[[Guess], Optimum], is_in_margin: Callable[[Optimum], bool], tol: float
) -> tuple[Optimum, bool]:
    """Proximal rounds, until the smoothing has no effect or only a gain within `tol` keeps the choices moving."""
    guess, previous = Guess.at(batch.box, batch.typical, smoothing.COLD), np.inf
    for _ in range(ROUNDS):
        optimum, level = solve(guess), guess.smoothing
        if optimum.error == np.inf or (np.abs(optimum.variables.amounts) * batch.box.linear).max() > UNBOUNDED:
            break
        distortion = optimum.distortion
        in_margin = level.bliss_margin > bliss_point.LEAST_MARGIN and is_in_margin(optimum)
        if not in_margin and (distortion <= EXACT or previous / 2 < distortion <= max(tol, 100 * EXACT)):
            return optimum, True
        guess = optimum.recentred(smoothing.tightened(bliss_point.narrowed(level) if in_margin else level))
        previous = distortion
    return optimum, False


def _is_satiated(optimum: Optimum[NewtonSystem], tol: float) -> bool:
    """Whether some agent would rather not spend all that it has at some node."""
    multipliers = optimum.system.multipliers
    is_harmed = multipliers < -max(tol, 100 * EXACT) * np.abs(multipliers).max(axis=1, keepdims=True)
    return bool(is_harmed.any()) or bliss_point.overshoot([optimum]) > 0


def _furthest_out(optimum: Optimum) -> int:
    """The problem with the largest amount."""
    return int(np.argmax(np.nan_to_num(np.abs(optimum.variables.amounts), nan=np.inf).max(axis=1)))
