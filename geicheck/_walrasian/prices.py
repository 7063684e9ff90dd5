"""The coordinates in which Phase II moves, and the prices that they stand for.

A good that somebody wants has the coordinate log p̃. A good that is only an input may be free: its coordinate
is its price where positive, and minus its unsold surplus where negative. A costly contract has the log of its
price over the price that σ would give it. Every other good is free.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from geicheck._support.arrays import Array
from geicheck._walrasian.agents.population import Population

LOG_BOX = 300.0
"""Γ in logarithms: a product of two prices in this box is still a double."""
USUAL_SPREAD = 0.01
"""The part of a contract's price that issuers might pay for its inputs. A producer may pay all of its return."""


class Point(NamedTuple):
    coordinates: Array
    rank: int
    """How many directions of the cost-free payoffs the agents may trade."""
    directions: Array | None = None
    """State × rank, orthonormal, when those directions are unknowns of their own and not read off M(p)."""


class Quotes(NamedTuple):
    goods: Array
    """p̃: node × good."""
    slopes: Array
    """∂p̃/∂coordinate, for the goods that have one."""
    disposal: Array
    """The surplus of each input, as a part of its supply."""
    disposal_slopes: Array
    markups: Array
    """q / Σ p̃ D, for the costly contracts."""


@dataclass(frozen=True, eq=False)
class PriceSpace:
    """Coordinates list the wanted goods but today's numeraire, then the inputs, then the costly contracts."""

    generic: Array
    """p̃ at the generic start, with no price yet for the inputs."""
    wanted: NDArray[np.intp]
    """Indices into the flattened p̃, today's numeraire first."""
    inputs: NDArray[np.intp]
    input_prices: Array
    """The unit of each input's coordinate: the most that any of its uses would pay at the generic start."""
    input_supply: Array

    @classmethod
    def of(cls, population: Population, generic: Array) -> "PriceSpace":
        flows = population.choices.flows
        used = -flows[:, :, 0]
        inputs = np.flatnonzero((generic[0] == 0) & (used > 0).any(axis=(0, 1)))
        used = used[:, :, inputs]
        returned = np.abs(np.einsum("iksl,sl->ik", flows[:, :, 1:], generic[1:]))
        returned[:, population.choices.short] *= USUAL_SPREAD
        prices = (returned[:, :, None] / np.where(used > 0, used, np.inf)).max(axis=(0, 1), initial=0.0)
        supply = population.supply[0, inputs]
        supply = np.where(supply > 0, supply, used.max(axis=(0, 1), initial=0.0))
        return cls(generic, np.flatnonzero(generic), inputs, prices, supply)

    @property
    def priced(self) -> NDArray[np.intp]:
        """The goods markets that must clear."""
        return np.concatenate([self.wanted, self.inputs])

    def split(self, coordinates: Array) -> tuple[Array, Array, Array]:
        first, second = len(self.wanted) - 1, len(self.wanted) - 1 + len(self.inputs)
        return coordinates[:first], coordinates[first:second], coordinates[second:]

    def own_prices(self, markets: int) -> Array:
        """Market × (price level, coordinate): how each move bears on that market's own price.

        The sign is that of its usual effect: a dearer good is in surplus, and a dearer contract is oversold.
        """
        own = np.diag(np.where(np.arange(markets) < len(self.priced), 1.0, -1.0))
        own[: len(self.wanted), 0] = 1.0
        return own

    def quotes(self, coordinates: Array, barrier: float) -> Quotes:
        logs, signed, spreads = self.split(coordinates)
        goods = np.zeros_like(self.generic)
        goods[0, 0] = 1.0
        goods.flat[self.wanted[1:]] = slopes = np.exp(logs)
        if not signed.size:
            return Quotes(goods, slopes, signed, signed, np.exp(spreads))
        # price − disposal = coordinate, and price × disposal = μ.
        total = np.sqrt(signed * signed + 4 * barrier)
        larger = (total + np.abs(signed)) / 2
        price = np.where(signed > 0, larger, barrier / larger)
        disposal = np.where(signed > 0, barrier / larger, larger)
        goods[0, self.inputs] = self.input_prices * price
        slopes = np.append(slopes, self.input_prices * price / total)
        return Quotes(goods, slopes, disposal, -disposal / total, np.exp(spreads))

    def coordinates(self, goods: Array, spreads: Array) -> Array:
        """The inverse of `quotes`, for inputs with no surplus."""
        logs = np.log(goods.flat[self.wanted[1:]])
        return np.concatenate([logs, goods[0, self.inputs] / self.input_prices, spreads])
