"""The prices on which a node's budget depends, and the securities among them.

The *securities* of an inner node are the contracts that are resold, the basis assets, and the frictional contracts.
Agents hold the last two kinds. The first is there because it enters what those pay. Each security has the price

    v_n = Σ_children factor · payoff,      payoff = delivery · (the child's own list of prices),

which is linear in the children's prices. So a change in prices is passed up the tree by one sum.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from geicheck._support.arrays import Array
from geicheck._walrasian.span import ROUNDING, BasisAssets, Span


class PriceList(NamedTuple):
    """Where each kind sits in a node's list of prices. A leaf's list ends before the securities."""

    goods: slice
    rotation: slice
    """What each basis asset pays at this node, where that is an unknown of its own (`rescues.rank_drop`)."""
    resold: slice
    assets: slice
    frictional: slice

    @property
    def securities(self) -> slice:
        return slice(self.resold.start, self.frictional.stop)

    @property
    def markets(self) -> tuple[list[int], list[int]]:
        """The prices that have a market, at an inner node and at a leaf."""
        goods = list(range(self.goods.stop))
        return [*goods, *range(self.frictional.start, self.frictional.stop)], goods

    @property
    def widths(self) -> tuple[int, int]:
        """Of the inner nodes' list and of the leaves'."""
        return self.frictional.stop, self.resold.start


@dataclass(frozen=True, eq=False)
class Securities:
    """In scaled units, but for the contracts that are resold."""

    span: Span
    basis: BasisAssets
    rotates: bool = False
    asset_prices: Array | None = None
    """Inner node × asset, if they are given and do not follow from p̃."""

    @cached_property
    def places(self) -> PriceList:
        contracts, assets = self.span.contracts, self.basis.payoffs.shape[1]
        counts = contracts.units.supply.shape[1], assets * self.rotates, len(contracts.resold), assets
        ends = np.cumsum([0, *counts, len(contracts.frictional)]).tolist()
        return PriceList(*map(slice, ends, ends[1:]))

    @cached_property
    def payoffs(self) -> Array:
        """Of those that agents hold: node × security."""
        contracts = self.span.contracts
        frictional = (
            self.span.payoffs.by_node[:, contracts.frictional] * contracts.scale_at_parent[:, contracts.frictional]
        )
        return np.hstack([self.basis.payoffs * self.span.values[:, None], frictional])

    @cached_property
    def prices(self) -> Array:
        """Of those that agents hold: inner node × security."""
        contracts, assets = self.span.contracts, self.asset_prices
        if assets is None:
            assets = self.span.tree.sum_over_children(self.payoffs[:, : self.basis.payoffs.shape[1]])
        return np.hstack([assets, (self.span.payoffs.prices * contracts.scale)[:, contracts.frictional]])

    @cached_property
    def deliveries(self) -> Array:
        """Of all: node × security × price, up to the last price that a payoff can depend on."""
        contracts, tree, places = self.span.contracts, self.span.tree, self.places
        of_contracts = np.zeros((*self.span.payoffs.by_node.shape, places.resold.stop))
        of_contracts[:, :, places.goods] = contracts.units.data.deliveries
        of_contracts[1 : tree.inner.count, contracts.resold, np.arange(places.resold.start, places.resold.stop)] = 1.0

        claims = np.zeros((*self.basis.payoffs.shape, places.resold.stop))
        claims[:, :, places.goods] = self.basis.payoffs[:, :, None] * contracts.units.supply[:, None]
        if self.rotates:
            claims[1:, :, places.rotation] = self.span.values[1:, None, None] * np.eye(claims.shape[1])
        portfolios, scale = self.span.replicating(self.basis), contracts.scale[:, contracts.frictionless, None]
        for rows, children, _ in self.span.groups(self.basis.ranks * self.basis.is_portfolio):
            # As parent × (child and price) × contract, so that each parent takes one product.
            stacked = of_contracts[:, contracts.frictionless].mT[children].reshape(len(rows), -1, scale.shape[1])
            delivered = stacked @ portfolios[rows]
            terms = np.abs(stacked) @ scale[rows] * np.abs(portfolios / scale)[rows].max(axis=1, keepdims=True)
            delivered[np.abs(delivered) < ROUNDING * terms] = 0.0
            claims[children] = delivered.reshape(*children.shape, places.resold.stop, -1).mT
        frictional = (of_contracts * contracts.scale_at_parent[:, :, None])[:, contracts.frictional]
        return np.concatenate([of_contracts[:, contracts.resold], claims, frictional], axis=1)

    @cached_property
    def price_slopes(self) -> Array:
        """∂v / ∂(a child's prices): node × security × price."""
        if not len(self.span.contracts.frictional):
            return self.deliveries
        return self.deliveries * self._of_all(self.span.payoffs.factors, np.ones(self.basis.payoffs.shape))[:, :, None]

    @cached_property
    def gross_prices(self) -> Array:
        """Σ_children factor · |payoff|, which is ∂v / ∂log markup: inner node × security."""
        contracts, assets = self.span.contracts, self.basis.payoffs.shape[1]
        gross = self._of_all(
            np.abs(self.span.payoffs.by_node) * self.span.payoffs.factors, np.abs(self.payoffs[:, :assets])
        )
        gross = self.span.tree.sum_over_children(gross)
        gross[:, len(contracts.resold) + assets :] *= contracts.scale[:, contracts.frictional]
        return gross

    @cached_property
    def markup_slopes(self) -> Array:
        """∂v / ∂log markups: inner node × security × frictional contract."""
        contracts = self.span.contracts
        listed = np.concatenate([contracts.resold, np.full(self.basis.payoffs.shape[1], -1), contracts.frictional])
        return self.gross_prices[:, :, None] * (listed[:, None] == contracts.frictional)

    def _of_all(self, by_contract: Array, by_asset: Array) -> Array:
        contracts = self.span.contracts
        return np.hstack([by_contract[:, contracts.resold], by_asset, by_contract[:, contracts.frictional]])
