"""The least squares of Phase II at a cost linear in the nodes, with the Jacobian never formed.

The step s moves the markets only through unknowns that belong to single nodes. At an inner node those are the prices v
of its securities, and the agents' amounts and multipliers y. So the linear model is the sparse system

    dv − Σ_children (∂v/∂π) dπ − (∂v/∂markup) s = 0         the securities' prices (`securities`)
    the agents' Newton equations in dy, given dπ            (`agents.sensitivity`)
    the markets, given dy and dπ                ≈ target

with dπ = (the change in goods prices that s makes, dv). It has the shape of the tree, and `least_squares.on_tree` finds
the same damped step as the dense Jacobian would.
"""

from typing import NamedTuple

import numpy as np

from geicheck._support.arrays import Array, Indices
from geicheck._walrasian.agents import Sensitivity
from geicheck._walrasian.market import Market
from geicheck._walrasian.numerics.elimination import Blocks, diagonal, equilibrated, product
from geicheck._walrasian.numerics.least_squares import Equations, on_tree
from geicheck._walrasian.numerics.logarithms import nonzero
from geicheck._walrasian.securities import Securities

ALWAYS_DENSE = 120
"""With no more unknowns than this, the dense Jacobian is as quick, and it keeps more digits."""
TREE_OVERHEAD = 5.0
"""How much slower an operation is in many small matrices than in one large one."""


class Pieces(NamedTuple):
    securities: Securities
    sensitivities: list[Sensitivity]
    price_slopes: Array
    """∂p̃/∂s: node × good × good."""
    by_step: Array
    """The same for the goods markets, apart from the agents."""
    intercept: Array
    """Their change at s = 0, apart from the agents: node × good."""


def is_quicker(market: Market) -> bool:
    """By a count of operations."""
    tree, unknowns, goods = market.data.tree, len(market.space.unknowns), market.units.supply.shape[1]
    if unknowns <= ALWAYS_DENSE:
        return False
    own = sum(len(batch.members) * (batch.layout.sizes[0] + 1) for batch in market.populations)
    linked = sum(len(batch.members) * batch.layout.linked.stop for batch in market.populations)
    sparse = tree.inner.count * (2 * (own + goods)) ** 3 + tree.leaves.count * 2 * goods * (2 * (linked + goods)) ** 2
    return TREE_OVERHEAD * sparse < unknowns**2 * (2 * unknowns + 2 * linked)


def least_squares_step(market: Market, pieces: Pieces, right: Array, damping: float) -> tuple[Array, Array]:
    """The step that best changes the markets by `right`, and what it leaves of that."""
    system, rights = _System(pieces), market.space.by_layer(right)
    inner, leaves = system.layer(False, rights[0]), system.layer(True, rights[1])
    step, residual = on_tree(market.data.tree, inner, leaves, system.read, system.entered, damping)
    return step * np.append(False, market.space.markets[1:]), residual


class _System:
    """An inner node's unknowns are (dv, each agent's dy, s), each divided by its scale. A leaf has only s."""

    def __init__(self, pieces: Pieces) -> None:
        self._pieces, self._tree, self._places = pieces, pieces.securities.span.tree, pieces.securities.places
        self._price_scale = nonzero(pieces.securities.gross_prices)
        self._matrices, self._scales, self._spans, read = [], [], [], []
        self._exact = securities = self._price_scale.shape[1]
        for sensitivity in pieces.sensitivities:
            equations, linked = sensitivity.system.equations, sensitivity.inner.to_parent.shape[2]
            matrices, scale = equilibrated(
                equations.without_leaves, sensitivity.system.budgets.patterns[0], equations.inner.own
            )
            self._matrices.append(matrices)
            self._scales.append(scale)
            places = self._exact + np.arange(scale[:, 0].size).reshape(len(scale), -1)
            self._spans.append(slice(self._exact, self._exact + places.size))
            self._exact += places.size
            read.append(places[:, :linked].ravel())
        self.read: Indices = np.concatenate(read)
        self.entered: Indices = np.append(np.arange(securities), self.read)
        self._scale = np.hstack([self._price_scale, *(_by_node(scale) for scale in self._scales)])
        """Of the unknowns but s. It multiplies the agents' equations too, and divides those of the securities."""

    def layer(self, is_leaf: bool, right: Array) -> Equations:
        pieces, layer, goods = self._pieces, self._tree.layers[is_leaf], self._places.goods
        exact, parents = 0 if is_leaf else self._exact, layer.parents if self._tree.dates else slice(1)
        size, by_unknown = exact + right.shape[1], self._prices_by_unknown(is_leaf, right.shape[1])
        responses = [(sensitivity.inner, sensitivity.leaves)[is_leaf] for sensitivity in pieces.sensitivities]

        # The node's own equations, as coefficients of its unknowns and of 1.
        own = np.zeros((layer.count, size, size + 1))
        own[:, exact:] = sum(response.direct for response in responses) @ by_unknown
        own[:, exact : exact + goods.stop, exact : exact + goods.stop] += pieces.by_step[layer.span]
        own[:, exact : exact + goods.stop, -1] += pieces.intercept[layer.span]
        own[:, exact:, -1] -= right
        by_parent = np.zeros((layer.count, size, len(self.read)))
        by_parent[:, exact:] = np.concatenate([response.by_parent for response in responses], axis=2)
        # What it adds to its parent's.
        slopes = pieces.securities.price_slopes[layer.span, :, : by_unknown.shape[1] - 1]
        of_agents = np.concatenate([_by_node(response.to_parent) for response in responses], axis=1)
        to_parent = np.concatenate(
            [product(slopes, by_unknown[:, : slopes.shape[2], :-1]), of_agents @ by_unknown[:, :, :-1]], axis=1
        )
        to_parent *= -1.0
        if not is_leaf:
            self._add_exact(own, by_unknown, by_parent, to_parent)
        row_scale = self._scale[:, self.entered]
        row_scale[:, : self._price_scale.shape[1]] **= -1
        by_parent *= self._scale[:, self.read][parents, None]
        to_parent *= row_scale[parents, :, None]
        return Equations(Blocks(own[None, :, :, :-1], by_parent[None], to_parent.mT[None]), -own[:, :, -1], exact)

    def _prices_by_unknown(self, is_leaf: bool, markets: int) -> Array:
        """(dπ, 1) in terms of (the node's unknowns, 1)."""
        layer, places, exact = self._tree.layers[is_leaf], self._places, 0 if is_leaf else self._exact
        slopes = np.zeros((layer.count, places.widths[is_leaf] + 1, exact + markets + 1))
        slopes[:, places.goods, exact : exact + places.goods.stop] = self._pieces.price_slopes[layer.span]
        slopes[:, -1, -1] = 1.0
        if not is_leaf:
            diagonal(slopes[:, places.securities, : self._price_scale.shape[1]])[...] = self._price_scale
        return slopes

    def _add_exact(self, own: Array, by_unknown: Array, by_parent: Array, to_parent: Array) -> None:
        """The equations of the securities and of the agents, and the agents' part of the markets."""
        tree, securities, exact, first = self._tree, self._price_scale.shape[1], self._exact, 0
        diagonal(own[:, :securities, :securities])[...] = 1.0
        markups = self._pieces.securities.markup_slopes / self._price_scale[:, :, None]
        own[:, :securities, exact + self._places.goods.stop : -1] = -markups
        for sensitivity, matrices, scale, span in zip(
            self._pieces.sensitivities, self._matrices, self._scales, self._spans, strict=True
        ):
            right, linked = sensitivity.inner.right.copy(), sensitivity.inner.to_parent.shape[2]
            for layer in tree.with_parents:
                response = sensitivity.leaves if layer is tree.leaves else sensitivity.inner
                layer.add_to_parents(right[:, :, :linked, -1], response.to_parent[..., -1])
            own[:, span] = -_by_node(scale[..., None] * right) @ by_unknown
            own[:, span, span] += _block_diagonal(matrices)
            own[:, exact:, span] += sensitivity.by_own * self._scale[:, None, span]
            links = np.zeros((2, *scale.shape, linked))
            _, *pair = sensitivity.system.equations.inner
            links[:, :, :, -pair[0].shape[2] :] = pair
            from_parent, passed_up = (_block_diagonal(scale[..., None] * one) for one in links)
            last = first + len(scale) * linked
            by_parent[:, span, first:last] = from_parent
            to_parent[:, securities + first : securities + last, span] += passed_up.mT
            first = last


def _by_node(table: Array) -> Array:
    """Agent × node × row (× column) as node × (agent and row) (× column)."""
    return table.swapaxes(0, 1).reshape(table.shape[1], len(table) * table.shape[2], *table.shape[3:])


def _block_diagonal(matrices: Array) -> Array:
    """Agent × node × row × column as one matrix at each node."""
    agents, nodes, rows, columns = matrices.shape
    whole = np.zeros((nodes, agents, rows, agents, columns))
    whole[:, np.arange(agents), :, np.arange(agents)] = matrices
    return whole.reshape(nodes, agents * rows, agents * columns)
