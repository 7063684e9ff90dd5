"""All that the method knows of utility."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any, NamedTuple, Protocol

import numpy as np

from geicheck._support.arrays import Array, Indices, Mask
from geicheck._walrasian.agents.columns import Columns
from geicheck._walrasian.agents.layout import Layout, Ranges
from geicheck._walrasian.contracts import Contracts
from geicheck._walrasian.numerics.interior_point import Box

NEARLY_LINEAR = 0.05
"""Below this relative curvature, consumption jumps with prices almost as a linear activity does."""
FIRST_UNWANTED = 0.1
"""The first guess at what an agent spends at a node where it wants nothing."""


class Bundles(NamedTuple):
    """What the local amounts are, at given prices."""

    cost: Array
    """The unit of each budget, which is about the value of the node's supply: agent × node."""
    goods: tuple[Array, Array]
    """The goods in a unit of each, by layer: agent × node × local amount × good."""


class Marginals(NamedTuple):
    """The derivatives of U in the amounts, in a unit of utility that may differ from point to point."""

    log_unit: Array
    """Agent × 1."""
    gradient: Array
    """Agent × amount."""
    minus_hessian: tuple[Array, Array]
    """Within each node, by layer: agent × node × amount × amount."""
    links: tuple[tuple[Array, Array], ...] = ()
    """If there are totals, by layer: the same between a node's amounts and its parent's totals, and the other way."""
    least_scale: Array | float = 0.0
    """The size of the terms in each condition, where prices do not tell it."""
    details: Any = None
    """Whatever else the implementation's `step_length` needs."""


class Step(NamedTuple):
    """A Newton step, as utility needs to know it."""

    amounts: Array
    direction: Array
    longest: Array
    """The part of it that stays within the bounds: agent × 1."""
    moved: Callable[[Array], Array]
    """The amounts after a part of it."""
    scale: Array
    bound_multipliers: Array
    steps_before: int


class Preferences(ABC):
    """The utility of a batch of agents as a function of their amounts."""

    layout: Layout
    ranges: Ranges
    primal: tuple[Mask, Mask]
    """By layer and amount: False for those that are multipliers of some kind."""
    may_want_nothing: Mask
    """Agent × node: where the marginal utility of income may be 0."""
    prices_if_free: tuple[Array | float, Array | float] = (0.0, 0.0)
    """By layer, a price at which each local amount counts in the scale s even if its good is free."""
    elasticities: tuple[float, float] = (1.0, 1.0)
    """The least and the largest elasticity of substitution between goods, as far as they are known."""
    most_steps: int
    """That Newton's method may need."""

    @abstractmethod
    def bundles(self, prices: Array) -> Bundles: ...

    def substitution(self, prices: Array, bundles: Bundles, levels: Array) -> Array | float:
        """∂demand/∂prices at fixed amounts, summed over agents: node × good × good. `levels` is agent × amount."""
        return 0.0

    @abstractmethod
    def marginals(self, amounts: Array, bliss_margin: float) -> Marginals: ...

    @abstractmethod
    def step_length(self, marginals: Marginals, step: Step, bliss_margin: float) -> tuple[Array, float]:
        """How much of the step keeps marginal utility near its linear model, and the error that a whole step leaves."""

    @abstractmethod
    def within_domain(self, amounts: Array, step: Array, moved: Callable[[Array], Array], bliss_margin: float) -> Array:
        """The step, shortened where `moved(step)` is outside the domain of utility."""

    @abstractmethod
    def admissible(self, amounts: Array, box: Box) -> Array:
        """Amounts near any given ones that are inside the bounds and the domain."""

    @abstractmethod
    def log_values(self, bliss_margin: float) -> tuple[Array, Array]:
        """At the typical amounts, log Σ c ∂U/∂c and the relative risk aversion: agent × node."""

    @abstractmethod
    def satiation(self, amounts: Array, bliss_margin: float) -> float:
        """The furthest that anyone has gone towards a bliss point: 1 is at it, and −∞ that there is none."""

    @abstractmethod
    def goods(self, amounts: Array, bundles: Bundles) -> tuple[Array, Array]:
        """Consumption, and retention at the leaves: agent × node × good."""

    @abstractmethod
    def set_goods(self, amounts: Array, consumed: Array, kept: Array) -> None:
        """The inverse of `goods`, as nearly as there is one."""

    def up_to_bliss(self, amounts: Array, interior: Array) -> Array:
        """`amounts` less whatever carries an agent past its bliss point. `interior` is the same with no exact 0."""
        return amounts


class Tastes(Protocol):
    """A batch's utility before there are units to measure amounts in."""

    members: Indices
    values_retention: Mask
    """Agent × inner node × good."""

    def spending(self, supply: Array, parts: Array) -> Array: ...

    def preferences(self, contracts: Contracts, columns: Columns) -> Preferences: ...


def by_node(inner: np.ndarray, leaves: np.ndarray) -> np.ndarray:
    """The two layers of an agent × node array, put together."""
    return np.concatenate([inner, leaves], axis=1)
