"""An agent's problem at given prices. Over its amounts a (see `layout`), it maximises

    U(a) + the smoothing terms of `numerics.interior_point`

subject to the bounds of the amounts, and to one budget at each node n, whose parent is written n⁻:

    price_n · (a_n − holdings_n) = income_n + payoff_n · (a_n⁻ − holdings_n⁻).

Market prices enter only through these three tables. Each budget is divided by `cost`, which is about the value of the
node's supply. Income is the value of the endowment, and the agent's share of profits.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from geicheck._support.arrays import Array
from geicheck._walrasian.agents.population import Population
from geicheck._walrasian.agents.utility.interface import Bundles, by_node
from geicheck._walrasian.numerics.elimination import Pattern
from geicheck._walrasian.numerics.logarithms import nonzero
from geicheck._walrasian.rescues import no_income
from geicheck._walrasian.securities import Securities


@dataclass(frozen=True, eq=False)
class Budgets:
    population: Population
    securities: Securities
    goods_prices: Array
    """Node × good."""
    bundles: Bundles
    prices: tuple[Array, Array]
    """Of the amounts, by layer: agent × node × amount."""
    links: tuple[Array, Array]
    """Minus the payoffs of the parent's linked amounts, by layer: agent × node × 1 × amount."""
    income: Array
    """Agent × node."""
    subsidies: Array
    """The part of `income` that nothing pays for."""

    @classmethod
    def at(
        cls, population: Population, prices: Array, securities: Securities, profits: Array | None, barrier: float = 0.0
    ) -> "Budgets":
        """`profits` are what each head receives: agent × node, for all agents. Subsidies vanish with the `barrier`."""
        layout, columns, tree = population.layout, population.columns, population.layout.tree
        bundles, inner = population.preferences.bundles(prices), tree.inner.span
        of_inner = np.zeros((len(bundles.cost), tree.inner.count, layout.sizes[0]))
        of_inner[:, :, columns.financial] = securities.prices @ columns.positions.T
        of_inner[:, :, layout.columns] += np.einsum("inkl,nl->ink", columns.takes, prices[inner])
        of_inner[:, :, layout.local[0]], of_leaves = (
            np.einsum("inkl,nl->ink", goods, prices[layer.span])
            for goods, layer in zip(bundles.goods, tree.layers, strict=True)
        )
        of_inner /= bundles.cost[:, inner, None]
        of_leaves /= bundles.cost[:, tree.leaves.span, None]

        links = np.zeros((*bundles.cost.shape, 1, layout.linked.stop))
        links[:, :, 0, columns.financial] = securities.payoffs @ columns.positions.T
        links[:, :, 0, columns.technologies] = np.einsum("inkl,nl->ink", columns.gives, prices)
        links *= -1 / bundles.cost[:, :, None, None]

        income = np.einsum("inl,nl->in", population.endowments, prices)
        if profits is not None:
            income += profits[population.members] / population.sizes[:, None]
        income /= bundles.cost
        subsidies = no_income.subsidies(income, np.abs(of_inner[:, :, columns.financial]), barrier)
        by_layer = links[:, inner], links[:, tree.leaves.span]
        return cls(
            population, securities, prices, bundles, (of_inner, of_leaves), by_layer, income + subsidies, subsidies
        )

    def deficits(self, amounts: Array) -> Array:
        """What each budget is overspent by: agent × node."""
        return self._outlays(self.prices, self.links, self.population.purchases(amounts)) - self.income

    def gross_trade(self, amounts: Array) -> Array:
        """The sum of the sizes of the trades' terms in each budget, which sets its rounding."""
        linked = np.abs(self.population.purchases(amounts)[0][:, :, self.population.layout.linked])
        prices = self.gross_prices[0][:, :, : linked.shape[2]], self.prices[1][:, :, :0]
        return self._outlays(prices, self.gross_links, (linked, prices[1]))

    def charges(self, multipliers: Array, gross: bool = False) -> Array:
        """λ_n price_n − Σ_children λ_m payoff_m for each amount, or if `gross` the sum of the sizes of those terms."""
        layout = self.population.layout
        prices, links = (self.gross_prices, self.gross_links) if gross else (self.prices, self.links)
        inner, leaves = (
            one * multipliers[:, layer.span, None] for one, layer in zip(prices, layout.tree.layers, strict=True)
        )
        for layer in layout.tree.with_parents:
            of_layer = links[layer is layout.tree.leaves]
            layer.add_products(inner[:, :, None, layout.linked], multipliers[:, layer.span, None, None], of_layer)
        return layout.joined(inner, leaves)

    def with_positions(self, amounts: Array) -> Array:
        """The amounts, with the positions in the basis assets that pay for them at the pivots."""
        layout, tree, basis = self.population.layout, self.population.layout.tree, self.securities.basis
        if not basis.pivots.size:
            return amounts
        amounts = amounts.copy()
        positions = layout.inner(amounts)[:, :, layout.assets]
        positions[...] = 0.0
        needed, units = self.deficits(amounts), basis.exists * self.bundles.cost[:, basis.pivots]
        units /= self.securities.span.values[basis.pivots]
        for rows in (*(date.span for date in reversed(tree.dates)), slice(0, 1)):
            positions[:, rows] = needed[:, basis.pivots[rows]] * units[:, rows]
            needed[:, rows] += (positions[:, rows] * self.prices[0][:, rows, layout.assets]).sum(axis=2)
        return amounts

    @cached_property
    def subsidised_goods(self) -> Array:
        """The subsidies as parts of the supply: agent × node × good."""
        parts = self.subsidies * self.bundles.cost / self.securities.span.values
        return parts[:, :, None] * self.population.units.supply

    @cached_property
    def gross_prices(self) -> tuple[Array, Array]:
        return np.abs(self.prices[0]), self.prices[1]

    @cached_property
    def gross_links(self) -> tuple[Array, Array]:
        return np.abs(self.links[0]), np.abs(self.links[1])

    @cached_property
    def patterns(self) -> tuple[Pattern, Pattern]:
        """Those of the population, with the basis assets that a node lacks held at 0."""
        inner, leaves = self.population.patterns
        if (exists := self.securities.basis.exists).all():
            return inner, leaves
        fixed = np.zeros((*self.prices[0].shape[:2], len(inner.primal)), bool) | (
            inner.fixed is not None and inner.fixed
        )
        fixed[:, :, self.population.layout.assets] = ~exists
        return inner._replace(fixed=fixed), leaves

    @cached_property
    def local_prices(self) -> tuple[Array, Array]:
        """Those of the local amounts that can move, by layer."""
        layout = self.population.layout
        fixed = layout.locals(self.population.box.fixed)
        return self.prices[0][:, :, layout.local[0]] * ~fixed[0], self.prices[1] * ~fixed[1]

    def marginal_utilities(self, gradient: Array, weights: Array) -> tuple[Array, Array]:
        """The λ that best fits λ · price = `gradient` in the local amounts, and Σ weight · price²: agent × node."""
        sums, layout = [], self.population.layout
        for prices, slopes, weight in zip(self.local_prices, *map(layout.locals, (gradient, weights)), strict=True):
            weighted = weight * prices
            sums.append([np.einsum("ink,ink->in", weighted, other) for other in (slopes, prices)])
        fitted, total = (by_node(*pair) for pair in zip(*sums, strict=True))
        return fitted / nonzero(total), total

    def _outlays(self, prices: tuple[Array, Array], links: tuple[Array, Array], amounts: tuple[Array, Array]) -> Array:
        layout = self.population.layout
        outlays = by_node(*(np.einsum("ink,ink->in", *pair) for pair in zip(prices, amounts, strict=True)))
        for layer in layout.tree.with_parents:
            of_layer = links[layer is layout.tree.leaves]
            outlays[:, layer.span] += layer.times_parents(of_layer, amounts[0][:, :, layout.linked, None])[:, :, 0, 0]
        return outlays
