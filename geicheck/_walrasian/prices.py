"""The coordinates in which Phase II moves, and the prices that they stand for.

A good that somebody wants has the coordinate log p̃. A good that is only an input may be free: its coordinate
is its price where positive, and minus its unsold surplus where negative. A costly contract has the log of its
markup, which is its price over the price that σ would give it. Every other good is free.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from geicheck._support.arrays import Array
from geicheck._walrasian.agents import Population

LOG_BOX = 300.0
"""The paper's box Γ in logarithms: a product of two prices in it is still a double."""
USUAL_SPREAD = 0.01
"""The part of a contract's price that issuers might pay for its inputs. A producer may pay all of its return."""


class Point(NamedTuple):
    coordinates: Array
    rank: int
    """How many directions of the cost-free payoffs the agents may trade."""
    directions: Array | None = None
    """State × rank, orthonormal, when those directions are unknowns of their own and not read off M(p)."""


class Columns(NamedTuple):
    """Where each kind sits among the coordinates."""

    log_prices: slice
    """Of the wanted goods, but for today's numeraire."""
    inputs: slice
    log_markups: slice


class Prices(NamedTuple):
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
    generic: Array
    """p̃ at the generic start, with no price yet for the inputs."""
    wanted: NDArray[np.intp]
    """Indices into the flattened p̃, today's numeraire first."""
    inputs: NDArray[np.intp]
    input_prices: Array
    """The unit of each input's coordinate: the most that any of its uses would pay at the generic start."""
    input_supply: Array
    columns: Columns

    @classmethod
    def of(cls, population: Population, generic: Array) -> "PriceSpace":
        flows = population.choices.flows
        inputs = np.flatnonzero((generic[0] == 0) & (flows[:, :, 0] < 0).any(axis=(0, 1)))
        wanted, used = np.flatnonzero(generic), -flows[:, :, 0, inputs]
        returned = np.abs(np.einsum("iksl,sl->ik", flows[:, :, 1:], generic[1:]))
        returned[:, population.choices.short] *= USUAL_SPREAD
        prices = (returned[:, :, None] / np.where(used > 0, used, np.inf)).max(axis=(0, 1), initial=0.0)
        supply = np.where(
            population.supply[0] > 0, population.supply[0], (-flows[:, :, 0]).max(axis=(0, 1), initial=0.0)
        )[inputs]
        logs, goods = len(wanted) - 1, len(wanted) - 1 + len(inputs)
        columns = Columns(log_prices=slice(0, logs), inputs=slice(logs, goods), log_markups=slice(goods, None))
        return cls(generic, wanted, inputs, prices, supply, columns)

    @property
    def priced(self) -> NDArray[np.intp]:
        """The goods markets that must clear."""
        return np.concatenate([self.wanted, self.inputs])

    def prices(self, coordinates: Array, barrier: float) -> Prices:
        signed, markups = coordinates[self.columns.inputs], np.exp(coordinates[self.columns.log_markups])
        goods = np.zeros_like(self.generic)
        goods[0, 0] = 1.0
        goods.flat[self.wanted[1:]] = slopes = np.exp(coordinates[self.columns.log_prices])
        if not signed.size:
            return Prices(goods, slopes, signed, signed, markups)
        # price − disposal = coordinate, and price × disposal = μ.
        total = np.sqrt(signed * signed + 4 * barrier)
        larger = (total + np.abs(signed)) / 2
        price = np.where(signed > 0, larger, barrier / larger)
        disposal = np.where(signed > 0, barrier / larger, larger)
        goods[0, self.inputs] = self.input_prices * price
        slopes = np.append(slopes, self.input_prices * price / total)
        return Prices(goods, slopes, disposal, -disposal / total, markups)

    def coordinates(self, goods: Array, log_markups: Array) -> Array:
        """The inverse of `prices`, for inputs with no surplus."""
        logs = np.log(goods.flat[self.wanted[1:]])
        return np.concatenate([logs, goods[0, self.inputs] / self.input_prices, log_markups])
