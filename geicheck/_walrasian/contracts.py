"""What the contracts pay and cost at given modified prices.

With m the children of node n, and q̃ = 0 at the leaves,

    payoff_m = p̃_m · D_m + (q̃_m if the contract is long-lived),      q̃_n = Σ_m payoff_m · exp(± markup_n).

A *frictionless* contract has no issuing cost and no limit. Its markup is 0, so it allows no arbitrage, and agents trade
only the span of such contracts (`span`). Any other contract is *frictional*: it has a market and a markup of its own at
each node. The sign is that of the payoff, so that q̃ rises with the markup.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from geicheck._support.arrays import Array, Indices, Mask
from geicheck._walrasian.economy_data import EconomyData
from geicheck._walrasian.numerics.logarithms import nonzero
from geicheck._walrasian.units import Units


@dataclass(frozen=True, eq=False)
class Payoffs:
    by_node: Array
    """Node × contract."""
    prices: Array
    """q̃: inner node × contract."""
    factors: Array
    """exp(± markup) for each payoff, or one number for all."""

    @classmethod
    def at(cls, data: EconomyData, prices: Array, log_markups: Array | None = None) -> "Payoffs":
        """`log_markups` is inner node × contract."""
        tree, payoffs = data.tree, np.einsum("njl,nl->nj", data.deliveries, prices)
        totals = np.zeros((1, tree.inner.count, payoffs.shape[1]))
        factors = np.ones((1, 1) if log_markups is None else payoffs.shape)
        for nodes in tree.upwards:
            if nodes is not tree.leaves:
                payoffs[nodes.span] += data.economy.long_lived * totals[0, nodes.span]
            values = payoffs[nodes.span]
            if log_markups is not None:
                factors[nodes.span] = np.exp(np.sign(values) * log_markups[nodes.parents])
                values = values * factors[nodes.span]
            nodes.add_to_parents(totals, values[None])
        return cls(payoffs, totals[0], factors)

    @classmethod
    def given(cls, data: EconomyData, prices: Array, contract_prices: Array) -> "Payoffs":
        """At any prices of the contracts, with those of the goods in the same unit at each node."""
        payoffs = np.einsum("njl,nl->nj", data.deliveries, prices)
        payoffs[1 : len(contract_prices)] += data.economy.long_lived * contract_prices[1:]
        return cls(payoffs, contract_prices, np.ones((1, 1)))


@dataclass(frozen=True, eq=False)
class Contracts:
    """The kinds of contract, and their units."""

    units: Units
    frictionless: Indices
    frictional: Indices
    resold: Indices
    """The long-lived ones, if the tree has a node at which to resell them."""
    scale: Array
    """The natural units in a scaled unit, which pays about the value of a child's supply: inner node × contract."""
    traded: Mask
    """Inner node × contract. A contract that will pay nothing more is not traded."""

    @classmethod
    def of(cls, units: Units, payoffs: Payoffs | None = None, tol: float = 0.0) -> "Contracts":
        """`payoffs` are at the prices of `units`. With them, a price beyond `tol` is a reason to trade as well."""
        data, economy, tree = units.data, units.data.economy, units.data.tree
        if payoffs is None:
            sizes = np.einsum("njl,nl->nj", np.abs(data.deliveries), units.prices)
            for nodes in tree.upwards:
                nodes.add_to_parents(
                    sizes[None], economy.long_lived * (nodes.parents > 0)[:, None] * sizes[None, nodes.span]
                )
        else:
            sizes = np.abs(payoffs.by_node)
        largest = tree.max_over_children(sizes / units.values[:, None])
        if payoffs is not None:
            priced = (largest == 0) & (np.abs(payoffs.prices) > tol * units.prices[tree.inner.span, :1])
            largest[priced] = np.abs(payoffs.prices / units.values[tree.inner.span, None])[priced]
        limited = np.isfinite([economy.min_holdings, economy.max_holdings]).any(axis=(0, 1))
        has_friction, pays = limited | economy.issuing_costs.any(axis=1), largest.any(axis=0)
        return cls(
            units,
            frictionless=np.flatnonzero(~has_friction & pays),
            frictional=np.flatnonzero(has_friction & pays),
            resold=np.flatnonzero(economy.long_lived & pays & bool(tree.dates)),
            scale=1 / nonzero(largest),
            traded=largest > 0,
        )

    def at(self, prices: Array, log_markups: Array) -> Payoffs:
        """`log_markups` is inner node × frictional contract."""
        of_all = np.zeros(self.scale.shape)
        of_all[:, self.frictional] = log_markups
        return Payoffs.at(self.units.data, prices, of_all if len(self.frictional) else None)

    @cached_property
    def scale_at_parent(self) -> Array:
        """Node × contract, or one row for all."""
        return self.scale if len(self.scale) == 1 else self.scale[self.units.data.tree.parents]

    @cached_property
    def rank_may_vary(self) -> bool:
        """Whether prices can change the rank of the frictionless payoffs. That takes two goods at a node, or resale."""
        data = self.units.data
        delivered = data.deliveries[:, self.frictionless].any(axis=1) & data.marketed
        return bool((delivered.sum(axis=1) > 1).any() or np.isin(self.resold, self.frictionless).any())
