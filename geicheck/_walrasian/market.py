"""The modified economy's imbalance as a function of p̃, and its exact Jacobian.

The imbalance lists log(supply / demand) for each wanted good, physical and so without contract deliveries.
Then come each input's unsold part, and each costly contract's excess Z. The cost-free contracts need no row:
by Walras' law their excess pays −p̃·ES in each state, so it vanishes with ES.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from geicheck._support.arrays import Array
from geicheck._walrasian.agents.budgets import Budgets
from geicheck._walrasian.agents.objective import Holdings, Smoothing
from geicheck._walrasian.agents.optimum import Guess, Optimum, node_levels, optimise
from geicheck._walrasian.agents.population import Population
from geicheck._walrasian.agents.span import Payoffs
from geicheck._walrasian.prices import Point, PriceSpace, Quotes


@dataclass(frozen=True, eq=False)
class Outcome:
    """What the agents do at one point."""

    point: Point
    quotes: Quotes
    payoffs: Payoffs
    optimum: Optimum
    supply: Array
    demand: Array
    imbalance: Array
    pull: Array
    """The proximal term's part in each of the agents' conditions."""
    complement: Array
    """The payoff directions that are orthogonal to the point's own, if it has any."""

    @cached_property
    def error(self) -> float:
        """The largest imbalance, or the agents' own error if that is larger. Infinite if they were not solved."""
        error = float(np.abs(self.imbalance).max())
        return max(error, self.optimum.error) if np.isfinite(error) else np.inf

    @cached_property
    def residual(self) -> float:
        """The largest imbalance or pull."""
        return max(self.error, float(np.abs(self.pull).max()))

    @property
    def smoothing(self) -> Smoothing:
        return self.optimum.anchor.smoothing


class Market:
    def __init__(self, population: Population, space: PriceSpace) -> None:
        self.population, self.space = population, space
        self.payoffs = Payoffs.of(population)
        self.agent_solves = 0
        choices, economy = population.choices, population.economy
        self._endowment = np.tensordot(economy.counts, economy.endowments, axes=1)
        self.costly_flows = np.zeros((len(choices.contracts), *population.supply.shape))
        self.costly_flows[:, 1:] = economy.deliveries[choices.contracts]
        self.net_positions = np.zeros((choices.count, len(choices.contracts)))
        self.net_positions[choices.long] = np.eye(len(choices.contracts))
        self.net_positions[choices.short] = -np.diag(choices.units[0, choices.short] / choices.units[0, choices.long])

    @cached_property
    def _shaken(self) -> Payoffs:
        """The payoffs at prices that stand in no special relation to each other."""
        prices = self.population.prices
        return self.payoffs.at(prices * np.exp(np.random.default_rng(0).normal(size=prices.shape)))

    @cached_property
    def generic_rank(self) -> int:
        """The rank of the cost-free payoffs at almost all prices."""
        return self._shaken.rank()

    @cached_property
    def payoffs_vary(self) -> bool:
        """Whether spot prices can change the rank of those payoffs, which takes two goods in one state."""
        deliveries = self.payoffs.deliveries * (self.population.prices[1:] > 0)
        return bool(deliveries.size) and bool((deliveries.any(axis=0).sum(axis=1) > 1).any())

    def outcome(self, point: Point, guess: Guess) -> Outcome:
        """Solve every agent's problem at `point`, and add up the plans."""
        population, space = self.population, self.space
        quotes = space.quotes(point.coordinates, guess.smoothing.barrier)
        payoffs = self.payoffs.at(quotes.goods)
        span = payoffs.span(point.rank) if point.directions is None else payoffs.loose_span(point.directions)
        terms = payoffs.worth @ span.payoffs, self.costly_prices(quotes), guess.smoothing.allowance
        budgets = Budgets.at(population, quotes.goods, span, *terms)
        optimum = optimise(population, budgets, guess)
        self.agent_solves += len(guess.amounts)

        supply, demand, contracts = self._totals(budgets, optimum.holdings)
        unsold = (supply - demand)[0, space.inputs] / space.input_supply - quotes.disposal
        rows = [np.log(supply.flat[space.wanted] / demand.flat[space.wanted]), unsold, contracts]
        complement = np.zeros((0, 0))
        if point.directions is not None:
            complement = np.linalg.qr(point.directions, mode="complete")[0][:, point.rank :]
            rows.append((complement.T @ payoffs.matrix).ravel())
        return Outcome(
            point, quotes, payoffs, optimum, supply, demand, np.concatenate(rows), optimum.pull(population), complement
        )

    def costly_prices(self, quotes: Quotes) -> Array:
        return np.einsum("jnl,nl->j", self.costly_flows, quotes.goods) * quotes.markups

    def _totals(self, budgets: Budgets, holdings: Holdings) -> tuple[Array, Array, Array]:
        """Supply and demand for goods, and the costly contracts' excess."""
        population, choices = self.population, self.population.choices
        levels = population.weights[:, None] * node_levels(population, holdings.amounts)
        supply, demand = self._endowment, np.einsum("in,inl->nl", levels, budgets.bundles)
        if budgets.penniless.any():
            # What is given to the penniless comes from outside, or Walras' law would keep markets from clearing.
            supply = supply + np.einsum("i,in,inl->nl", population.weights, budgets.gifts, budgets.bundles)
        if not choices.count:
            return supply, demand, np.zeros(0)
        chosen = population.weights[:, None] * holdings.amounts[:, : choices.count]
        demand[0] -= np.einsum("ik,ikl->l", chosen, choices.flows[:, :, 0])
        supply = supply.copy()
        supply[1:] += np.einsum("ik,iksl->sl", chosen[:, choices.physical], choices.flows[:, choices.physical, 1:])
        return supply, demand, chosen.sum(axis=0) @ self.net_positions
