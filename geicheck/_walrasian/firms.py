"""The firms' problems: at each node, the greatest profit at given prices, and its derivatives in those prices.

A firm with a row `net` chooses a level y ≥ 0, and earns p · net · y. A firm with a production function f chooses
inputs x ≥ 0, and earns p_output f(x) − p · x. Under constant returns either has no best scale but 0 or ∞, unless it
breaks even. So profit is smoothed as the agents' linear choices are (`numerics.interior_point`).
"""

from collections.abc import Sequence
from functools import cached_property
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from geicheck._support.arrays import Array, Indices
from geicheck._walrasian.economy_data import EconomyData
from geicheck._walrasian.numerics import newton
from geicheck._walrasian.numerics.elimination import Pattern, diagonal, inverse
from geicheck._walrasian.numerics.interior_point import Box, Regulariser, Variables
from geicheck._walrasian.numerics.logarithms import nonzero
from geicheck._walrasian.units import Units

if TYPE_CHECKING:
    from geicheck._walrasian.formulas.batch import Conditions

FIRST_LEVEL = 0.5
"""The first guess at how much of the supply of an input all firms together use."""
MISSING_INPUT = 1e-60
"""Stands in for an input that cannot be had, so that the formula has a value."""
STEPS = 150


class Technologies:
    """Firms of one kind, in the economy's own units."""

    def __init__(self, data: EconomyData, members: Indices) -> None:
        firms, tree = [data.economy.firms[member] for member in members], data.tree
        self.members, self.outputs = members, np.zeros((len(firms), len(data.economy.goods)))
        """Firm × good: 1 for the good that f makes."""
        self.production = None
        if productions := [firm.production for firm in firms if firm.production is not None]:
            from geicheck._walrasian.formulas.batch import Formulas

            ones = np.ones((len(firms), tree.count))
            self.production = Formulas(tree, productions, ones, ones, others=[("consumed", 0)])
            self.outputs[np.arange(len(firms)), [firm.output for firm in firms]] = 1.0
            self.flows = np.zeros((*self.production.used.shape, self.outputs.shape[1]))
            """Net goods for a unit of each unknown, apart from f: firm × node × unknown × good."""
            inputs = self.production.goods("consumed")
            self.flows[:, :, np.arange(len(inputs)), inputs] = -1.0 * self.production.used[:, :, : len(inputs)]
        else:
            self.flows = np.array([firm.net for firm in firms])[:, tree.order, None]

    @classmethod
    def all_of(cls, data: EconomyData) -> list["Technologies"]:
        is_linear = np.array([firm.production is None for firm in data.economy.firms], bool)
        return [cls(data, np.flatnonzero(kind)) for kind in (is_linear, ~is_linear) if kind.any()]

    def capacity(self, supply: Array) -> Array:
        levels = np.where(self.flows < 0, supply[:, None] / -self.flows, np.inf).min(axis=3)
        levels[levels == np.inf] = 0.0
        if self.production is None:
            return (levels[..., None] * self.flows).max(axis=(0, 2), initial=0.0)
        amounts = np.where(self.flows.any(axis=3), np.maximum(levels, MISSING_INPUT), self.production.start)
        made = self.production.conditions(amounts, np.ones(amounts.shape), np.ones(len(amounts)), 0.0).value
        return (np.nan_to_num(made)[:, :, None] * self.outputs[:, None]).max(axis=0, initial=0.0)


class Firms:
    """The same in scaled units. Each firm at each node is one problem of the batch."""

    def __init__(self, technologies: Technologies, units: Units) -> None:
        self.members, self.production, self.units = technologies.members, technologies.production, units
        economy, chosen = units.data.economy, np.asarray(technologies.flows.any(axis=3))
        self.is_chosen = chosen
        """Firm × node × unknown: the levels and the inputs, as against the unknowns of kinks."""
        self._scale = 1 / nonzero((np.abs(technologies.flows) / units.of_goods[:, None]).max(axis=3))
        self.flows, self.outputs = technologies.flows * self._scale[..., None], technologies.outputs
        self.is_input = (self.flows < 0).any(axis=2)
        """Firm × node × good."""
        lower, upper, bounded = np.zeros(chosen.shape), np.full(chosen.shape, np.inf), chosen.copy()
        typical, exists = chosen * FIRST_LEVEL / len(economy.firms), chosen
        self.is_primal = np.ones(chosen.shape[2], bool)
        if self.production is not None:
            levels, weights = self.production.span("level"), self.production.span("weight")
            typical, exists = typical + self.production.start, self.production.used
            lower[..., levels], self.is_primal[levels], bounded[..., weights] = -np.inf, False, True
        self.typical, lower, upper, bounded, exists = map(self.flat, (typical, lower, upper, bounded, exists))
        self.box = Box(lower, upper, linear=bounded, fixed=~exists)
        firms = [economy.firms[member] for member in self.members]
        self.dividends = np.array([firm.owners * (not firm.constant_returns) for firm in firms]) / economy.counts
        """Firm × agent: each head's share of profit. Under constant returns there is none to share in equilibrium."""

    @staticmethod
    def flat(table: np.ndarray) -> np.ndarray:
        return table.reshape(-1, *table.shape[2:])

    def conditions(self, amounts: Array) -> "Conditions | None":
        if self.production is None:
            return None
        return self.production.conditions(
            amounts.reshape(self._scale.shape), self._scale, np.ones(len(self.flows)), 0.0
        )

    def optimise(self, prices: Array, guess: newton.Guess) -> "newton.Optimum[FirmSystem]":
        def linearise(variables: Variables, log_scale: Array | None) -> tuple[FirmSystem, Array]:
            system = FirmSystem(self, prices, variables, Regulariser(guess.smoothing, guess.centre, log_scale))
            return system, system.log_scale

        return newton.maximise(self.box, guess, linearise, STEPS)

    def supply(self, prices: Array, variables: Variables, regulariser: Regulariser) -> "Supply":
        return FirmSystem(self, prices, variables, regulariser).supply()

    def dividend_slopes(self, supply: "Supply", net: Array, prices: Array) -> Array:
        """The change in what each head receives: agent × node × coefficient of (dp, 1)."""
        profit = np.einsum("fnlc,nl->fnc", supply.net, prices)
        profit[:, :, :-1] += net
        return np.tensordot(self.dividends, profit * (np.einsum("fnl,nl->fn", net, prices) > 0)[:, :, None], (0, 0))

    def advance(self, variables: Variables, step: Array, slack_step: Array, bliss_margin: float) -> Variables:
        """The variables after a predicted step. A problem that it would take out of its domain stays as it is."""
        moved = self.box.moved(variables, step, slack_step)
        if (conditions := self.conditions(moved.amounts)) is None or np.isfinite(conditions.gradient).all():
            return moved
        return self.box.moved(variables, step * np.isfinite(self.flat(conditions.gradient)), slack_step)

    def plans(self, amounts: Array) -> Array:
        """Net output: firm × node × good."""
        net = np.einsum("fnv,fnvl->fnl", amounts.reshape(self._scale.shape), self.flows)
        if (conditions := self.conditions(amounts)) is not None:
            net += conditions.value[:, :, None] * self.outputs[:, None]
        return net

    def exact_plans(self, variables: Variables) -> Array:
        """The same, with exactly 0 for whatever the barrier has left just above it."""
        is_zero = (
            self.box.active(variables, may_be_tiny=self.box.linear & bool(self.production)) == 0
        ) | self.box.fixed
        in_use = ~is_zero.reshape(self._scale.shape) & self.is_chosen
        listed = (in_use[..., None] & (self.flows != 0)).any(axis=2)
        return self.plans(variables.amounts) * (
            listed | (self.outputs[:, None] > 0) & listed.any(axis=2, keepdims=True)
        )

    def amounts_of(self, net: Array) -> Array:
        """The amounts nearest to anyone's plans (firm × node × good)."""
        flows = self.flows / self.units.of_goods[:, None]
        levels = np.einsum("fnvl,fnl->fnv", flows, net / self.units.of_goods) / nonzero((flows * flows).sum(axis=3))
        return np.where(self.flat(self.is_chosen), self.flat(levels), self.typical)


class Supply(NamedTuple):
    """The firms' response, as coefficients of (dp, 1) at each node."""

    amounts: Array
    """Firm × node × unknown × coefficient."""
    net: Array
    """Firm × node × good × coefficient."""


class FirmSystem:
    """Newton's equations. Profit is measured as a part of the value of the node's supply."""

    def __init__(self, firms: Firms, prices: Array, variables: Variables, regulariser: Regulariser) -> None:
        self._firms, self._variables, self._values = firms, variables, firms.units.value_at(prices)
        self._prices = prices / self._values[:, None]
        self._conditions = conditions = firms.conditions(variables.amounts)
        count = len(firms.is_primal)
        gradient = firms.flat(np.einsum("fnvl,nl->fnv", firms.flows, self._prices))
        # A good that may be free still counts at the price that sets its unit.
        prices = np.maximum(self._prices, ~firms.units.data.wanted * firms.units.prices / firms.units.values[:, None])
        size = firms.flat(np.einsum("fnvl,nl->fnv", np.abs(firms.flows), prices))
        self._matrices, self._revenue = np.zeros((len(gradient), count, count)), np.zeros(gradient.shape)
        if conditions is not None:
            self._revenue = firms.flat(self._factors * conditions.gradient)
            self._matrices += firms.flat(self._factors[..., None] * conditions.minus_jacobian)
            size += np.abs(self._revenue) * (size > 0) + firms.flat(conditions.kink_scale)
        self.log_scale = np.log(nonzero(size)) if regulariser.log_scale is None else regulariser.log_scale
        scale, terms = np.exp(self.log_scale), firms.box.terms(variables, regulariser)
        self._size = nonzero(size) + np.abs(scale * terms.bound_multipliers)
        self._residual = gradient + self._revenue + scale * (terms.barrier_slope + terms.proximal_slope)
        smoothed = self._matrices.copy()
        diagonal(smoothed)[...] += scale * terms.minus_hessian
        self._inverse = inverse(smoothed, Pattern(firms.is_primal, firms.box.fixed))

    def step(self) -> Array:
        return np.einsum("pvw,pw->pv", self._inverse, self._residual)

    def length(self, step: Array, longest: Array, count: int) -> tuple[Array, float]:
        firms, variables = self._firms, self._variables
        if self._conditions is None:
            return longest, float(0 * step.sum())

        def revenue_after(length: Array) -> Array:
            conditions = firms.conditions(firms.box.moved(variables, length * step).amounts)
            return firms.flat(self._factors * conditions.gradient)  # type: ignore[union-attr]

        model = newton.GradientModel(self._revenue, -np.einsum("pvw,pw->pv", self._matrices, step), self._size)
        return newton.backtrack(revenue_after, model, variables.amounts, step, longest, count)

    def supply(self) -> Supply:
        firms, flows = self._firms, self._firms.flows
        if self._conditions is not None:
            flows = flows + self._conditions.slope[..., None] * firms.outputs[:, None, None]
        # Profit is measured against the value of the supply, which moves too.
        relative = flows - (flows @ self._prices[:, :, None]) * firms.units.supply[:, None]
        by_price = relative * firms.is_chosen[..., None] / self._values[:, None, None]
        right = np.concatenate([by_price, self._residual.reshape(*flows.shape[:3], 1)], axis=3)
        amounts = (self._inverse @ firms.flat(right)).reshape(right.shape)
        return Supply(amounts, flows.mT @ amounts)

    @cached_property
    def _factors(self) -> Array:
        """The price of the output in the inputs' conditions, and 1 in those of the kinks."""
        return np.where(self._firms.is_chosen, (self._firms.outputs @ self._prices.T)[:, :, None], 1.0)


def profits_received(batches: Sequence[Firms], plans: Sequence[Array], prices: Array) -> Array | None:
    """What each head receives: agent × node. A smoothed firm may make a loss, which nobody is asked to bear."""
    earned = (np.maximum(np.einsum("fnl,nl->fn", net, prices), 0.0) for net in plans)
    received = [firms.dividends.T @ profit for firms, profit in zip(batches, earned, strict=True)]
    return np.sum(received, axis=0) if received else None
