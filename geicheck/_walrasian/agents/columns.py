"""The linear choices at an inner node, apart from the basis assets: frictional contracts, storage and activities.

Each is a column with bounds, the goods that it takes at the node, and what it gives at the children. A technology
gives goods. A contract's column is a position in one of the node's securities, and gives what that pays.
"""

from dataclasses import dataclass

import numpy as np

from geicheck._support.arrays import Array, Indices, Mask
from geicheck._walrasian.agents.layout import Layout, Ranges
from geicheck._walrasian.contracts import Contracts
from geicheck._walrasian.numerics.logarithms import nonzero

FIRST_CHOICE = 0.02
"""The first guess at how far a choice is from its bound, as a part of the agent's means."""


@dataclass(frozen=True, eq=False)
class Columns:
    """Of a batch of agents, in scaled units. Columns that none of them can use are left out."""

    numbers: Indices
    """Their places among the economy's columns."""
    stored_goods: Indices
    assets: int
    """How many basis assets come before the columns."""
    positions: Array
    """The securities that agents hold, in a unit of each basis asset and each contract's column."""
    scale: Array
    """The natural units for one head in a scaled unit. This and the next four are agent × inner node × column."""
    lower: Array
    upper: Array
    """In natural units."""
    held: Array
    """The level of an agent who keeps its holdings."""
    useful: Mask
    takes: Array
    """Agent × inner node × column × good."""
    gives: Array
    """Agent × node × technology × good."""

    @classmethod
    def of(cls, contracts: Contracts, assets: int, members: Indices, valued: Mask) -> "Columns":
        """`valued` (agent × inner node × good) marks the goods whose retention gives utility.

        A scaled unit of a technology uses up a good's supply, or else returns the value of a child's supply.
        """
        units, data, tree = contracts.units, contracts.units.data, contracts.units.data.tree
        columns, inner, sizes = data.economy.columns, tree.inner.span, units.sizes[members, None, None]
        inputs, outputs, takes = (_of(table, members) for table in (data.inputs, data.outputs, columns.takes))
        returned = tree.max_over_children(np.einsum("inkl,nl->nik", outputs, units.prices / units.values[:, None]))
        returned = np.broadcast_to(returned.swapaxes(0, 1), (*valued.shape[:2], inputs.shape[1]))
        used = (inputs[:, None] / np.where(units.supply > 0, units.supply, np.inf)[inner, None]).max(axis=3)
        useful = returned > 0
        useful[:, :, : valued.shape[2]] |= valued
        technologies = np.flatnonzero(useful.any(axis=(0, 1)))

        own, sold = contracts.frictional, np.flatnonzero(np.isin(columns.costly, contracts.frictional))
        numbers = np.concatenate([own, columns.sold.start + sold, columns.stored.start + technologies])
        contract = np.concatenate([own, columns.costly[sold]])
        positions = np.eye(assets + len(contract), assets + len(own))
        positions[assets:, assets:] = columns.positions[numbers[: len(contract), None], own]

        def joined(of_contracts: np.ndarray, of_technologies: np.ndarray) -> np.ndarray:
            first = np.broadcast_to(of_contracts[..., contract], (*valued.shape[:2], len(contract)))
            return np.concatenate([first, of_technologies[:, :, technologies]], axis=2)

        scale = joined(contracts.scale, 1 / nonzero(np.maximum(used, returned)))
        lower, upper, held = np.zeros(scale.shape), np.full(scale.shape, np.inf), np.zeros(scale.shape)
        if data.economy.states:
            rows = np.ix_(members, np.searchsorted(data.economy.tree.inner, tree.order[inner]), numbers)
            lower, upper = columns.lower[rows], columns.upper[rows]
        held[:, :, : len(own)] = data.holdings[members][:, :, own] / sizes / scale[:, :, : len(own)]
        return cls(
            numbers,
            stored_goods=technologies[technologies < valued.shape[2]],
            assets=assets,
            positions=positions,
            scale=scale * sizes,
            lower=lower,
            upper=upper,
            held=held,
            useful=joined(contracts.traded, useful),
            takes=takes[:, None, numbers] * scale[..., None],
            gives=outputs[:, :, technologies] * scale[:, :, len(contract) :][:, tree.parents, :, None],
        )

    @property
    def financial(self) -> slice:
        """Among an inner node's amounts: the basis assets and the contracts."""
        return slice(0, len(self.positions))

    @property
    def technologies(self) -> slice:
        return slice(len(self.positions), self.assets + len(self.numbers))

    def layout(self, contracts: Contracts, totals: int, local: tuple[int, int]) -> Layout:
        first, last = self.technologies.start, self.technologies.stop
        return Layout(
            contracts.units.data.tree,
            assets=slice(0, self.assets),
            columns=slice(self.assets, last),
            stored=slice(first, first + len(self.stored_goods)),
            totals=slice(last, last + totals),
            sizes=(last + totals + local[0], local[1]),
        )

    def ranges(self, layout: Layout) -> Ranges:
        ranges, lower, upper = Ranges.free(len(self.scale), layout), self.lower / self.scale, self.upper / self.scale
        margin = np.minimum(FIRST_CHOICE, (upper - lower) / 4)
        typical = np.clip(self.held, lower + margin, upper - margin)
        values = lower, upper, np.where(self.useful, typical, self.held), ~self.useful | (lower == upper), True
        for table, value in zip(vars(ranges).values(), values, strict=False):
            layout.inner(table)[:, :, layout.columns] = value
        return ranges


def _of(table: Array, members: Indices) -> Array:
    """The members' rows of a table that has one row for all if agents do not differ."""
    return table if len(table) == 1 else table[members]
