"""The agents' optimal plans at given prices p and q, with no market cleared.

This is the proximal-point method: solve the smoothed problem of `agents.problem`, move the centre to its solution,
lower the barrier and the proximal weight, and repeat.
"""

import numpy as np

from geicheck._core.candidate import Candidate, Plan
from geicheck._core.economy import Economy
from geicheck._support.arrays import Array
from geicheck._walrasian import smoothing
from geicheck._walrasian.agents import (
    EXACT,
    BasisAssets,
    Budgets,
    CesIndex,
    Guess,
    Optimum,
    Payoffs,
    Population,
    free_portfolios,
    optimise,
    plans_of,
    with_exact_zeros,
)
from geicheck._walrasian.rescues import bliss_point
from geicheck._walrasian.starts import generic_amounts

ROUNDS = 60
"""Ten withdraw the smoothing. The rest let a choice with a small gain travel far, or show that it has no bound."""
UNBOUNDED = 1e8
"""A choice this many times the agent's means is taken to have no bound."""


class NoOptimum(ArithmeticError):
    """Some agent can always do better at these prices. The message says how."""


def demand(economy: Economy, prices: Candidate, tol: float = 1e-9) -> tuple[Plan, ...]:
    """One optimal plan for each agent type, with the cost-free portfolio of least norm.

    Only `prices.p` and `prices.q` are read. A riskless gain of at most `tol` times the value traded, such as
    rounded prices leave between redundant contracts or on a technology that breaks even, counts as none. An
    agent who can afford its bliss point leaves the rest of its income unspent.

    Raises `NoOptimum` if a price is negative, a wanted good is free, or there is a greater arbitrage.
    """
    _check_signs(economy, prices, tol)
    with np.errstate(all="ignore"):
        population = Population.of(economy, prices.p)
        payoffs = Payoffs.of(population)
        rank = payoffs.rank()
        basis = payoffs.basis(rank)
        asset_prices = _asset_prices(payoffs, basis, prices.q, tol)
        budgets = Budgets.at(population, prices.p, basis, asset_prices, prices.q[population.choices.contracts])
        optimum = _unsmoothed(population, budgets, tol)
        amounts = population.preferences.up_to_bliss(with_exact_zeros(population, optimum), optimum.variables.amounts)
        return plans_of(
            population, prices.p, budgets.bundles, amounts, free_portfolios(population, optimum, payoffs, rank)
        )


def _check_signs(economy: Economy, prices: Candidate, tol: float) -> None:
    for node, good in np.argwhere((prices.p < 0) | (CesIndex.of(economy).wanted & (prices.p == 0))):
        raise NoOptimum(
            f"Demand for {economy.goods[good]} at {economy.nodes[node]} has no bound at the price "
            f"{prices.p[node, good]:g}."
        )
    for contract, price in zip(economy.contracts, prices.q, strict=True):
        if (contract.delivery * prices.p[1:]).any():
            if price <= 0:
                raise NoOptimum(f"Contract {contract.name} pays something and has the price {price:g}.")
        elif not -tol <= price <= (1 + tol) * (contract.issuing_cost @ prices.p[0]) + tol:
            raise NoOptimum(f"Contract {contract.name} pays nothing and has the price {price:g}.")


def _asset_prices(payoffs: Payoffs, basis: BasisAssets, q: Array, tol: float) -> Array:
    """The prices v of the basis assets that minimise Σ_contracts (the cost of replicating it at v / its q − 1)²."""
    if not basis.pivots.size:
        return np.zeros(0)
    replication = payoffs.matrix[basis.pivots].T / (q[payoffs.contracts] * payoffs.units)[:, None]
    if not np.isfinite(replication).all():
        raise NoOptimum("A contract that pays something has a price too small to compute with.")
    scale = np.abs(replication).max(axis=0)
    prices = np.linalg.lstsq(replication / scale, np.ones(len(replication)), rcond=0.0)[0] / scale
    if len(replication) > len(prices) and np.abs(replication @ prices - 1).max() > max(tol, 100 * EXACT):
        raise NoOptimum("Portfolios with the same payoffs have different prices, which is an arbitrage.")
    return prices


def _unsmoothed(population: Population, budgets: Budgets, tol: float) -> Optimum:
    """Proximal rounds, until the smoothing has no effect or only a gain within `tol` keeps the choices moving."""
    guess, previous = Guess.at(generic_amounts(population), smoothing.COLD), np.inf
    for _ in range(ROUNDS):
        optimum = optimise(population, budgets, guess)
        amounts, level = optimum.variables.amounts, guess.smoothing
        if optimum.error == np.inf or amounts[:, population.layout.choices].max(initial=0.0) > UNBOUNDED:
            break
        distortion = smoothing.distortion(population, optimum)
        in_margin = bliss_point.overshoot(population, optimum) > 0 and level.bliss_margin > bliss_point.LEAST_MARGIN
        if not in_margin and (distortion <= EXACT or previous / 2 < distortion <= max(tol, 100 * EXACT)):
            return optimum
        guess = optimum.recentred(smoothing.tightened(bliss_point.narrowed(level) if in_margin else level))
        previous = distortion
    name = population.economy.agents[int(np.argmax(np.nan_to_num(amounts, nan=np.inf).max(axis=1)))].name
    raise NoOptimum(f"Agent {name} can gain without bound, so these prices leave an arbitrage.")
