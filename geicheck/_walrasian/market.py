"""The imbalance e(p̃) of the modified economy: solve every firm's and every agent's problem, and add up the plans.

    a good that cannot be free:   log(supply / demand), physical and so without contract deliveries
    a good that may be free:      its unsold part, less what is thrown away
    a frictional contract:        sold − bought

The frictionless contracts need no row: by Walras' law their excess pays −p̃ · excess supply at each child, so it
vanishes with that. Where the asset span is an unknown (`rescues.rank_drop`), the payoffs outside it come last.

An outcome is short of an equilibrium in three ways, and each measure has its own use:

    error        the largest imbalance, or what is left of the agents' own problems       is the outcome usable?
    residual     the same, or what the proximal term leaves in a condition if more        sets the next smoothing
    distortion   what the proximal term, the barrier and the subsidies leave              stopping, with `error`
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from geicheck._core.search import Search
from geicheck._primitives import Utility
from geicheck._support.arrays import Array, Indices
from geicheck._walrasian.agents import Budgets, MarketWeights, NewtonSystem, Population, optimise
from geicheck._walrasian.firms import Firms, FirmSystem, profits_received
from geicheck._walrasian.numerics.interior_point import Smoothing
from geicheck._walrasian.numerics.newton import Guess, Optimum
from geicheck._walrasian.prices import Point, Prices, PriceSpace
from geicheck._walrasian.rescues.unknown_span import UnknownSpan
from geicheck._walrasian.securities import Securities
from geicheck._walrasian.span import Span

CUSHION = 0.1
"""Below this part of the typical supply, the logarithm gives way to a line where supply or demand may reach 0."""
LARGEST_ELASTICITY = 100.0
"""Beyond this, a CES demand may underflow to 0."""


@dataclass(frozen=True, eq=False)
class Outcome:
    """What the firms and the agents do at one point."""

    point: Point
    prices: Prices
    securities: Securities
    agents: list[Optimum[NewtonSystem]]
    firms: list[Optimum[FirmSystem]]
    """Both by batch."""
    net_outputs: list[Array]
    supply: Array
    demand: Array
    imbalance: Array
    unknown_span: UnknownSpan | None

    @property
    def optima(self) -> list[Optimum]:
        return [*self.agents, *self.firms]

    @cached_property
    def error(self) -> float:
        """The largest imbalance, or the agents' own error if that is larger. Infinite if they were not solved."""
        error = float(np.abs(self.imbalance).max())
        return max(error, *(optimum.error for optimum in self.optima)) if np.isfinite(error) else np.inf

    @property
    def is_solved(self) -> bool:
        return self.error < np.inf

    @cached_property
    def residual(self) -> float:
        """The error, or the largest proximal residual if that is larger."""
        return max(self.error, *(float(np.abs(one.proximal_residual).max(initial=0.0)) for one in self.optima))

    @property
    def distortion(self) -> float:
        """The largest error that the smoothing leaves in a first-order condition or a budget."""
        subsidies = (float(optimum.system.budgets.subsidies.max()) for optimum in self.agents)
        return max(*(optimum.distortion for optimum in self.optima), *subsidies)

    @property
    def smoothing(self) -> Smoothing:
        return self.agents[0].regulariser.smoothing

    def record(self, search: Search, error: float) -> None:
        data = self.securities.span.contracts.units.data
        excess_supply = (self.supply - self.demand) * data.has_goods[:, None]
        search.record(error, self.prices.goods[data.tree.positions], excess_supply[data.tree.positions])

    def recentred(self, smoothing: Smoothing) -> list[Guess]:
        return [optimum.recentred(smoothing) for optimum in self.optima]


class Market:
    def __init__(self, space: PriceSpace, populations: list[Population], firms: list[Firms], generic: Span) -> None:
        """`generic` is the span at random prices, and so has the ranks that it has at almost all."""
        self.space, self.populations, self.firms, self.agent_solves = space, populations, firms, 0
        self.insolvencies = 0
        """The trial prices in this run at which some agent had no plan, if that may be for want of means."""
        self.contracts, self.units, self.data = space.contracts, space.contracts.units, space.contracts.units.data
        self.generic_ranks: Indices = generic.ranks()
        self.assets = int(self.generic_ranks.max())
        """The most basis assets at any node."""
        is_constant = not len(self.contracts.resold) and (self.data.marketed[1:].sum(axis=1) <= 1).all()
        self._constant_span = generic if is_constant else None
        self._cushion = CUSHION * self.units.of_goods * ~self._is_always_traded()

    @property
    def batches(self) -> list[Population | Firms]:
        """In the order of `Outcome.optima`."""
        return [*self.populations, *self.firms]

    @property
    def any_linear(self) -> bool:
        return any(batch.box.any_linear for batch in self.batches)

    def span_at(self, prices: Prices) -> Span:
        return Span(
            self.contracts, prices.goods, self.contracts.at(prices.goods, prices.log_markups), self._constant_span
        )

    def outcome(self, point: Point, guesses: Sequence[Guess]) -> Outcome:
        barrier, count = guesses[0].smoothing.barrier, len(self.populations)
        prices = self.space.prices(point.coordinates, barrier)
        span = self.span_at(prices)
        basis = span.basis(point.ranks, self.assets, point.directions)
        securities = Securities(span, basis, rotates=point.directions is not None)

        firms = [batch.optimise(prices.goods, guess) for batch, guess in zip(self.firms, guesses[count:], strict=True)]
        net_outputs = [batch.plans(one.variables.amounts) for batch, one in zip(self.firms, firms, strict=True)]
        profits = profits_received(self.firms, net_outputs, prices.goods)
        agents = [
            optimise(Budgets.at(population, prices.goods, securities, profits, barrier), guess)
            for population, guess in zip(self.populations, guesses, strict=False)
        ]
        self.agent_solves += len(self.data.economy.agents)
        self.insolvencies += any(optimum.error == np.inf for optimum in agents) and self.data.may_be_insolvent

        supply, demand, bought = self._totals(agents, net_outputs)
        unsold = (supply - demand) / self.units.of_goods - prices.disposal
        goods = np.where(self.space.wanted, _log_ratio(supply, demand, self._cushion), unsold)
        rows = [np.where(self.space.markets, self.space.joined(goods, -bought), 0.0)]
        unknown_span = None if point.directions is None else UnknownSpan(securities, point.directions)
        imbalance = np.concatenate(rows if unknown_span is None else [*rows, unknown_span.outside()])
        return Outcome(point, prices, securities, agents, firms, net_outputs, supply, demand, imbalance, unknown_span)

    def weights(self, outcome: Outcome) -> MarketWeights:
        """The derivatives of the goods' imbalances in supply, and minus those in demand."""
        sizes = (
            np.where(self.space.wanted, np.hypot(one, self._cushion), self.units.of_goods)
            for one in (outcome.supply, outcome.demand)
        )
        return MarketWeights(*(np.where(self.space.has_market, 1 / size, 0.0) for size in sizes))

    def _totals(self, agents: list[Optimum[NewtonSystem]], net_outputs: list[Array]) -> tuple[Array, Array, Array]:
        """Supply and demand for goods, and net purchases of the frictional contracts."""
        tree, (supply, demand) = self.data.tree, np.zeros((2, *self.units.supply.shape))
        bought = np.zeros((tree.inner.count, len(self.contracts.frictional)))
        for optimum in agents:
            budgets, population = optimum.system.budgets, optimum.system.budgets.population
            layout, columns, weights = population.layout, population.columns, population.weights
            inner, leaves = (weights[:, None, None] * one for one in population.purchases(optimum.variables.amounts))
            used = zip((inner[:, :, layout.local[0]], leaves), budgets.bundles.goods, strict=True)
            demand += np.concatenate([np.einsum("ink,inkl->nl", *pair) for pair in used])
            # Subsidies come from outside, or Walras' law would keep markets from clearing.
            supply += np.einsum("i,inl->nl", weights, population.endowments + budgets.subsidised_goods)
            if len(columns.numbers):
                demand[tree.inner.span] += np.einsum("ink,inkl->nl", inner[:, :, layout.columns], columns.takes)
                supply += np.einsum("ink,inkl->nl", inner[:, :, columns.technologies][:, tree.parents], columns.gives)
                bought += inner[:, :, columns.financial].sum(axis=0) @ columns.positions[:, columns.assets :]
        for batch, net in zip(self.firms, net_outputs, strict=True):
            supply += (net * ~batch.is_input).sum(axis=0)
            demand -= (net * batch.is_input).sum(axis=0)
        return supply, demand, bought

    def _is_always_traded(self) -> np.ndarray:
        """Node × good: whether supply and demand are positive at all prices."""
        economy, order = self.data.economy, self.data.tree.order
        bought = np.zeros(self.units.supply.shape, bool)
        for agent in economy.agents:
            if isinstance(agent.utility, Utility) and agent.utility.elasticity <= LARGEST_ELASTICITY:
                bought |= agent.may_increase_in.consumed[order]
        for agent in economy.agents:
            if not isinstance(agent.utility, Utility):
                bought &= ~agent.utility.may_be_negative
        return bought & (self.data.endowment > 0 if economy.firms else self.data.endowment >= 0)


def _log_ratio(supply: Array, demand: Array, cushion: Array) -> Array:
    """log(supply / demand), or with a cushion κ asinh(supply / κ) − asinh(demand / κ), which is defined for all."""
    if not cushion.any():
        return np.log(supply / demand)
    return np.where(cushion > 0, np.arcsinh(supply / cushion) - np.arcsinh(demand / cushion), np.log(supply / demand))
