"""The imbalance e(p̃) of the modified economy: solve every agent's problem, and add up the plans.

    for each wanted good:        log(supply / demand), physical and so without contract deliveries
    for each input:              its unsold part, less what is thrown away
    for each costly contract:    long − short

The cost-free contracts need no row: by Walras' law their excess pays −p̃ · excess supply in each state, so it vanishes
with that. Where the asset span is an unknown (`rescues.rank_drop`), the payoffs outside it, Nᵀ M(p), come last.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from geicheck._support.arrays import Array
from geicheck._walrasian.agents import Budgets, Guess, Optimum, Payoffs, Population, Smoothing, optimise
from geicheck._walrasian.prices import Point, Prices, PriceSpace


class Rows(NamedTuple):
    """Where the goods markets sit in the imbalance."""

    wanted: slice
    inputs: slice
    goods: slice
    """Both together."""


@dataclass(frozen=True, eq=False)
class Outcome:
    """What the agents do at one point."""

    point: Point
    prices: Prices
    payoffs: Payoffs
    optimum: Optimum
    supply: Array
    demand: Array
    imbalance: Array
    complement: Array
    """N: the payoff directions that are orthogonal to the point's own, if it has any."""

    @cached_property
    def error(self) -> float:
        """The largest imbalance, or the agents' own error if that is larger. Infinite if they were not solved."""
        error = float(np.abs(self.imbalance).max())
        return max(error, self.optimum.error) if np.isfinite(error) else np.inf

    @cached_property
    def residual(self) -> float:
        """The error, or the largest proximal residual if that is larger."""
        return max(self.error, float(np.abs(self.optimum.proximal_residual).max()))

    @property
    def smoothing(self) -> Smoothing:
        return self.optimum.regulariser.smoothing


class Market:
    def __init__(self, population: Population, space: PriceSpace) -> None:
        self.population, self.space, self.payoffs, self.agent_solves = population, space, Payoffs.of(population), 0
        choices, economy, wanted, goods = population.choices, population.economy, len(space.wanted), len(space.priced)
        self.rows = Rows(wanted=slice(0, wanted), inputs=slice(wanted, goods), goods=slice(0, goods))
        self._endowment = np.tensordot(economy.counts, economy.endowments, axes=1)
        self.costly_flows = np.insert(economy.deliveries[choices.contracts], 0, 0.0, axis=1)
        """The deliveries of the costly contracts: contract × node × good."""
        self.net_positions = np.zeros((choices.count, len(choices.contracts)))
        """What a unit of each choice adds to each costly contract's market."""
        self.net_positions[choices.long] = np.eye(len(choices.contracts))
        self.net_positions[choices.short] = -np.diag(choices.units[0, choices.short] / choices.units[0, choices.long])

    def outcome(self, point: Point, guess: Guess) -> Outcome:
        population, space, barrier = self.population, self.space, guess.smoothing.barrier
        prices = space.prices(point.coordinates, barrier)
        payoffs = self.payoffs.at(prices.goods)
        basis = payoffs.basis(point.rank) if point.directions is None else payoffs.basis_along(point.directions)
        asset_prices = payoffs.supply_value @ basis.payoffs
        budgets = Budgets.at(population, prices.goods, basis, asset_prices, self.costly_prices(prices), barrier)
        optimum = optimise(population, budgets, guess)
        self.agent_solves += len(guess.amounts)

        supply, demand, contracts = self._totals(budgets, optimum.variables.amounts)
        unsold = (supply - demand)[0, space.inputs] / space.input_supply - prices.disposal
        rows = [np.log(supply.flat[space.wanted] / demand.flat[space.wanted]), unsold, contracts]
        complement = np.zeros((0, 0))
        if point.directions is not None:
            complement = np.linalg.qr(point.directions, mode="complete")[0][:, point.rank :]
            rows.append((complement.T @ payoffs.matrix).ravel())
        return Outcome(point, prices, payoffs, optimum, supply, demand, np.concatenate(rows), complement)

    def costly_prices(self, prices: Prices) -> Array:
        """q = markup · Σ p̃ D."""
        return np.einsum("jnl,nl->j", self.costly_flows, prices.goods) * prices.markups

    @cached_property
    def generic_rank(self) -> int:
        """The rank of the cost-free payoffs at almost all prices, and so at random ones."""
        noise = np.random.default_rng(0).normal(size=self.population.prices.shape)
        return self.payoffs.at(self.population.prices * np.exp(noise)).rank()

    @cached_property
    def payoffs_vary(self) -> bool:
        """Whether spot prices can change the rank of those payoffs, which takes two goods in one state."""
        deliveries = self.payoffs.deliveries * (self.population.prices[1:] > 0)
        return bool(deliveries.size) and bool((deliveries.any(axis=0).sum(axis=1) > 1).any())

    def _totals(self, budgets: Budgets, amounts: Array) -> tuple[Array, Array, Array]:
        """Supply and demand for goods, and the costly contracts' excess."""
        population, choices = self.population, self.population.choices
        levels = population.weights[:, None] * population.layout.by_node(amounts)
        supply, demand = self._endowment.copy(), np.einsum("in,inl->nl", levels, budgets.bundles)
        if budgets.penniless.any():
            # Subsidies come from outside, or Walras' law would keep markets from clearing.
            supply += np.einsum("i,in,inl->nl", population.weights, budgets.subsidies, budgets.bundles)
        if not choices.count:
            return supply, demand, np.zeros(0)
        chosen = population.weights[:, None] * amounts[:, population.layout.choices]
        demand[0] -= np.einsum("ik,ikl->l", chosen, choices.flows[:, :, 0])
        supply[1:] += np.einsum("ik,iksl->sl", chosen[:, choices.physical], choices.technologies[:, :, 1:])
        return supply, demand, chosen.sum(axis=0) @ self.net_positions
