"""Exact derivatives of the agents' demands, by differentiating the conditions in `kkt`.

A change dπ in a node's list of prices (`securities`) adds to the right-hand side of Newton's equations

    −λ · takes · dπ / cost      in the conditions of the node's own amounts,
    +λ · gives · dπ / cost      in those of its parent's amounts, and
    net sales · dπ / cost       in its budget (Roy's identity).

The markets of a node respond to its own amounts, to what its parent's amounts give, and to substitution within bundles.
An affine function of dπ is held as its coefficients of (dπ, 1). The leaves are eliminated at once, so what is left is
the equations of the inner nodes, and the markets in terms of their unknowns.
"""

from typing import NamedTuple

import numpy as np

from geicheck._support.arrays import Array
from geicheck._walrasian.agents.kkt import NewtonSystem
from geicheck._walrasian.numerics.elimination import product


class MarketWeights(NamedTuple):
    """Each goods market is measured by supply · dS − demand · dD, and each contract's by −dD. Both are node × good."""

    supply: Array
    demand: Array


class Response(NamedTuple):
    """Of one layer. A node's markets are its goods, and then at an inner node its frictional contracts."""

    right: Array
    """The node's right-hand side, or at a leaf A⁻¹ times that: agent × node × equation × coefficient."""
    to_parent: Array
    """What the node adds to its parent's right-hand side: agent × node × linked amount × coefficient."""
    direct: Array
    """The markets while no inner node's amounts move: node × market × coefficient."""
    by_parent: Array
    """∂markets/∂(the parent's linked amounts): node × market × (agent and amount)."""


class Sensitivity:
    def __init__(self, system: NewtonSystem, amounts: Array, weights: MarketWeights, profits: Array | None) -> None:
        """`profits` is the change in what each head receives: agent × node × coefficient of (dp, 1), for all agents."""
        self.system, self._budgets, self._weights = system, system.budgets, weights
        self._population = population = system.budgets.population
        self._layout, self._places, self._profits = population.layout, system.budgets.securities.places, profits
        self._purchases = population.purchases(amounts)
        levels = population.weights[:, None] * amounts
        self._substitution = population.preferences.substitution(
            self._budgets.goods_prices, self._budgets.bundles, levels
        )

        self.inner, by_own = self._response(False)
        self.by_own = _by_market(by_own)
        """∂markets/∂(the node's own unknowns), at the inner nodes: node × market × (agent and unknown)."""
        leaves, by_own = self._response(True)
        equations = system.equations
        solved, (_, by_parent, to_parent) = product(equations.leaf_inverse, leaves.right), equations.leaves
        rows = by_parent.shape[2]
        leaves.to_parent[...] -= product(to_parent.mT, solved[:, :, -rows:])
        leaves.direct[...] += product(by_own, solved).sum(axis=0)
        leaves.by_parent[...] -= product(by_own @ equations.leaf_inverse[..., -rows:], by_parent)
        self.inner = self.inner._replace(by_parent=_by_market(self.inner.by_parent))
        self.leaves = leaves._replace(right=solved, by_parent=_by_market(leaves.by_parent))

    def of_inner(self, changes: list[Array]) -> Array:
        """The inner nodes' unknowns, for several (dπ, 1) at once. `changes` is by layer: node × coefficient × any."""
        tree = self._layout.tree
        right = self.inner.right @ changes[0]
        for layer, response, change in zip(tree.layers, (self.inner, self.leaves), changes, strict=True):
            if layer in tree.with_parents:
                layer.add_products(right[:, :, self._layout.linked], response.to_parent.mT, change[None])
        return self.system.equations.solve_inner(right)

    def of_markets(self, changes: list[Array]) -> list[Array]:
        """By layer: node × market × any."""
        unknowns, markets = self.of_inner(changes).swapaxes(0, 1), []
        linked = unknowns[:, :, self._layout.linked].reshape(1, len(unknowns), -1, unknowns.shape[3])
        for layer, response, change in zip(self._layout.tree.layers, (self.inner, self.leaves), changes, strict=True):
            markets.append(response.direct @ change + layer.times_parents(response.by_parent[None], linked)[0])
        markets[0] += self.by_own @ unknowns.reshape(len(unknowns), -1, unknowns.shape[3])
        return markets

    def of_amounts(self, changes: list[Array]) -> Array:
        """da, for one (dπ, 1)."""
        inner = self.of_inner(changes)
        leaves = product(self.leaves.right, changes[1]) + self.system.equations.leaf_response(inner)
        return self._layout.joined(inner[:, :, :-1, 0], leaves[:, :, :-1, 0])

    def _response(self, is_leaf: bool) -> tuple[Response, Array]:
        """Before any elimination, with ∂markets/∂(own unknowns). Both slopes are agent × node × market × unknown."""
        population, layout, places, budgets = self._population, self._layout, self._places, self._budgets
        layer, width, goods = layout.tree.layers[is_leaf], places.widths[is_leaf], places.goods
        takes, gives, cost = self._takes(is_leaf), self._gives(is_leaf), budgets.bundles.cost[:, layer.span, None]
        money, weights = self.system.multipliers[:, layer.span, None] / cost, self.system.weights

        right = np.empty((*takes.shape[:2], takes.shape[2] + 1, width + 1))
        right[:, :, :-1, :-1] = -(money if is_leaf else money * weights.own)[..., None] * takes
        right[..., -1:] = self.system.right[is_leaf]
        sales = right[:, :, -1, :-1]
        sales[...] = layer.times_parents(gives.mT, self._purchases[0][:, :, layout.linked, None])[..., 0]
        sales -= np.einsum("ink,inkl->inl", self._purchases[is_leaf], takes)
        sales[:, :, goods] += population.endowments[:, layer.span] + budgets.subsidised_goods[:, layer.span]
        if self._profits is not None:
            profits = self._profits[population.members, layer.span] / population.sizes[:, None, None]
            sales[:, :, goods] += profits[:, :, :-1]
            right[:, :, -1, -1:] += profits[:, :, -1:] / cost
        sales /= cost
        to_parent = np.zeros((*takes.shape[:2], layout.linked.stop, width + 1))
        to_parent[..., :-1] = (money * weights.children[is_leaf])[..., None] * gives

        markets = places.markets[is_leaf]
        shares, demand = population.weights[:, None, None, None], np.ones((layer.count, len(markets), 1))
        demand[:, goods, 0] = self._weights.demand[layer.span]
        by_own, by_parent = (
            np.zeros((*takes.shape[:2], len(markets), size)) for size in (right.shape[2], gives.shape[2])
        )
        by_own[..., :-1] = -shares * demand * takes[..., markets].mT
        made = population.columns.gives[:, layer.span].mT
        by_parent[:, :, goods, population.columns.technologies] = (
            shares * self._weights.supply[layer.span, :, None] * made
        )
        direct = np.zeros((layer.count, len(markets), width + 1))
        if not isinstance(self._substitution, float):
            direct[:, goods, goods] = -demand[:, goods] * self._substitution[layer.span]
        return Response(right, to_parent, direct, by_parent), by_own

    def _takes(self, is_leaf: bool) -> Array:
        """What a unit of each amount takes of all that has a price: agent × node × amount × price."""
        layout, places, columns = self._layout, self._places, self._population.columns
        takes = np.zeros((*self._purchases[is_leaf].shape, places.widths[is_leaf]))
        takes[:, :, layout.local[is_leaf], places.goods] = self._budgets.bundles.goods[is_leaf]
        if not is_leaf:
            takes[:, :, layout.columns, places.goods] = columns.takes
            takes[:, :, columns.financial, places.assets.start :] = columns.positions
        return takes

    def _gives(self, is_leaf: bool) -> Array:
        """The same for what the parent's linked amounts give."""
        layout, places, columns = self._layout, self._places, self._population.columns
        span, width = layout.tree.layers[is_leaf].span, places.widths[is_leaf]
        held = self._budgets.securities.deliveries[span, places.assets.start - places.resold.start :, :width]
        gives = np.zeros((*self._purchases[is_leaf].shape[:2], layout.linked.stop, width))
        gives[:, :, columns.financial, : held.shape[2]] = product(columns.positions, held)
        gives[:, :, columns.technologies, places.goods] = columns.gives[:, span]
        return gives


def _by_market(slopes: Array) -> Array:
    """Agent × node × market × unknown as node × market × (agent and unknown), so that one product sums over agents."""
    agents, nodes, markets, unknowns = slopes.shape
    return slopes.transpose(1, 2, 0, 3).reshape(nodes, markets, agents * unknowns)
