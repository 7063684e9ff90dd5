"""The coordinates in which Phase II moves, and the prices that they stand for.

There is one coordinate for each market, and both are listed node by node: the goods, and then at an inner node the
frictional contracts.

- A good that cannot be free has the coordinate log p̃. That of today's first good stays 0.
- A good that may be free has its spot price where the coordinate is positive, and minus its surplus where negative.
- A frictional contract has the log of its markup (`contracts`).

A good that nobody has any use for is free, and its coordinate and its market are both left at 0.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from geicheck._support.arrays import Array, Indices, Mask
from geicheck._walrasian.contracts import Contracts
from geicheck._walrasian.numerics.elimination import diagonal
from geicheck._walrasian.numerics.logarithms import nonzero, safe_log

LOG_BOX = 300.0
"""The paper's box Γ in logarithms: a product of two prices in it is still a double."""


class Point(NamedTuple):
    coordinates: Array
    ranks: Indices
    """How many directions of the frictionless payoffs the agents may trade, by inner node."""
    directions: Array | None = None
    """Node × direction, orthonormal among siblings, when those are unknowns of their own and not read off M."""


class Prices(NamedTuple):
    """The first four are node × good."""

    goods: Array
    """p̃."""
    slopes: Array
    """∂p̃/∂coordinate."""
    disposal: Array
    """The surplus of a good that may be free, as a part of its supply."""
    disposal_slopes: Array
    log_markups: Array
    """Inner node × frictional contract."""


@dataclass(frozen=True, eq=False)
class PriceSpace:
    contracts: Contracts
    generic: Array
    """p̃ at the generic start. For a good that may be free, it is the price at the coordinate 1."""

    @cached_property
    def wanted(self) -> Mask:
        """Node × good."""
        return self.contracts.units.data.wanted

    @cached_property
    def may_be_free(self) -> Mask:
        return (self.generic > 0) & ~self.wanted

    @cached_property
    def markets(self) -> Mask:
        """Those that must clear, among all."""
        has_goods, traded = self.contracts.units.data.has_goods, self.contracts.traded
        return self.joined((self.generic > 0) & has_goods[:, None], traded[:, self.contracts.frictional])

    @cached_property
    def unknowns(self) -> Indices:
        """The coordinates that move."""
        return 1 + np.flatnonzero(self.markets[1:])

    @cached_property
    def has_market(self) -> Mask:
        """Node × good."""
        return self.apart(self.markets)[0]

    @cached_property
    def _moves(self) -> Mask:
        return self.apart(np.append(False, self.markets[1:]))[0]

    def joined(self, goods: np.ndarray, contracts: np.ndarray) -> np.ndarray:
        """One flat list, from node × good and inner node × frictional contract."""
        return np.concatenate(
            [np.hstack([goods[: len(contracts)], contracts]).ravel(), goods[len(contracts) :].ravel()]
        )

    def by_layer(self, listed: Array) -> list[Array]:
        """Views of a list as node × market. Any further axes stay."""
        (nodes, goods), (inner, own) = self.generic.shape, (len(self.contracts.scale), len(self.contracts.frictional))
        ends, rest = inner * (goods + own), listed.shape[1:]
        return [listed[:ends].reshape(inner, goods + own, *rest), listed[ends:].reshape(nodes - inner, goods, *rest)]

    def apart(self, listed: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The inverse of `joined`."""
        inner, leaves = self.by_layer(listed)
        return np.concatenate([inner[:, : leaves.shape[1]], leaves]), inner[:, leaves.shape[1] :]

    def prices(self, coordinates: Array, barrier: float) -> Prices:
        signed, log_markups = self.apart(coordinates)
        goods, disposal, disposal_slopes = np.exp(signed) * self.wanted, *np.zeros((2, *signed.shape))
        slopes = goods.copy()
        if (free := self.may_be_free).any():
            # price − disposal = coordinate, and price × disposal = μ.
            signed, unit = signed[free], (self.generic * goods[:, :1] / self.generic[:, :1])[free]
            total = np.sqrt(signed * signed + 4 * barrier)
            larger = (total + np.abs(signed)) / 2
            disposal[free] = np.where(signed > 0, barrier / larger, larger)
            goods[free] = unit * np.where(signed > 0, larger, barrier / larger)
            slopes[free], disposal_slopes[free] = goods[free] / total, -disposal[free] / total
        return Prices(goods, slopes, disposal, disposal_slopes, log_markups)

    def price_slopes(self, prices: Prices) -> Array:
        """∂p̃/∂coordinates: node × good × good. A good that may be free moves with its node's numeraire."""
        slopes = np.zeros((*prices.goods.shape, prices.goods.shape[1]))
        slopes[:, :, 0] = prices.goods * self.may_be_free
        diagonal(slopes)[...] = prices.slopes
        return slopes * self._moves[:, None]

    def coordinates(self, goods: Array, log_markups: Array | float = 0.0) -> Array:
        """The inverse of `prices`, with no surplus. `goods` may be in any unit."""
        goods = goods / goods[0, 0]
        relative = goods / goods[:, :1] / nonzero(self.generic / self.generic[:, :1])
        markups = log_markups * self.contracts.traded[:, self.contracts.frictional]
        return self.joined(np.where(self.wanted, safe_log(goods), relative * self.may_be_free), markups)
