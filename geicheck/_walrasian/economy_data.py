"""The economy's data with its nodes in the method's order, and what follows from the data alone.

Agents trade net of their holdings. So the dividends of an agent's holdings count as endowment, and every contract is
in zero net supply.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from geicheck._core.economy import Economy
from geicheck._primitives import Agent, Utility
from geicheck._support.arrays import Array, Mask
from geicheck._walrasian.numerics.tree import Tree


@dataclass(frozen=True, eq=False)
class EconomyData:
    economy: Economy
    tree: Tree
    deliveries: Array
    """Node × contract × good, and 0 today."""
    holdings: Array
    """The position of an agent who never trades: agent × inner node × contract."""
    endowments: Array
    """With the dividends of those positions: agent × node × good."""
    inputs: Array
    """What a unit of each technology, which is storage or an activity, takes: (agent or 1) × technology × good."""
    outputs: Array
    """What it gives at the children: (agent or 1) × node × technology × good."""

    @classmethod
    def of(cls, economy: Economy) -> "EconomyData":
        tree, columns = Tree(economy.parents, economy.tree.by_date), economy.columns
        deliveries, endowments = tree.by_node(economy.deliveries.swapaxes(0, 1)), economy.endowments[:, tree.order]
        holdings = economy.holdings[:, None] * (economy.long_lived | (np.arange(tree.inner.count) == 0)[:, None])
        if holdings.any():
            endowments = endowments + np.einsum("inj,njl->inl", holdings[:, tree.parents], deliveries)
        technologies = slice(columns.stored.start, None)
        outputs = tree.by_node(columns.gives[:, :, technologies], axis=1)
        return cls(economy, tree, deliveries, holdings, endowments, columns.takes[:, technologies], outputs)

    @cached_property
    def endowment(self) -> Array:
        """Of all agents together: node × good."""
        return np.tensordot(self.economy.counts, self.endowments, axes=1)

    @cached_property
    def probabilities(self) -> Array:
        """Of reaching each node."""
        return self.tree.along_paths(np.append(1.0, self.economy.probabilities)[self.tree.order])

    @cached_property
    def has_goods(self) -> Mask:
        """By node. Without consumption today, today's first good stands for money, which has no market."""
        return (np.arange(self.tree.count) > 0) | self.economy.consumption_today

    @cached_property
    def may_be_insolvent(self) -> bool:
        """Whether at some prices an agent may afford no plan, because of debts, limits or the domain of a formula."""
        economy = self.economy
        must_trade = (self.holdings < economy.min_holdings[:, None]) | (self.holdings > economy.max_holdings[:, None])
        has_formula = not all(isinstance(agent.utility, Utility) for agent in economy.agents)
        return bool(has_formula or must_trade.any() or (self.endowments < 0).any())

    @cached_property
    def always_wanted(self) -> Mask:
        """Node × good: those that somebody always wants more of."""
        has_technology = bool(self.outputs.any() or self.economy.firms)
        return np.any([_always_wanted(agent, has_technology) for agent in self.economy.agents], axis=0)[self.tree.order]

    @cached_property
    def wanted(self) -> Mask:
        """Node × good: those that cannot be free, which the first good cannot be either."""
        return self.always_wanted | (np.arange(self.endowments.shape[2]) == 0)

    @cached_property
    def marketed(self) -> Mask:
        """Node × good: those for which there may be a demand. All others are free."""
        economy, tree = self.economy, self.tree
        valued = [mask for agent in economy.agents for mask in agent.may_increase_in]
        for firm in economy.firms:
            valued += [] if firm.net is None else [firm.net < 0]
            valued += [] if firm.production is None else [firm.production.depends_on.consumed]
        marketed = self.wanted | np.any(valued, axis=0)[tree.order] | (self.endowment < 0)
        marketed[tree.inner.span] |= economy.issuing_costs.any(axis=0)
        # An input is in demand if an output is, and each round goes back one date.
        for _ in range(economy.tree.depth if self.outputs.any() else 0):
            useful = tree.sum_over_children(np.einsum("inkl,nl->nik", self.outputs, marketed)) > 0
            before = marketed.sum()
            marketed[tree.inner.span] |= np.einsum("nik,ikl->nl", useful, self.inputs) > 0
            if marketed.sum() == before:
                break
        marketed[~self.has_goods, 1:] = False
        return marketed


def _always_wanted(agent: Agent, has_technology: bool) -> Mask:
    """Node × good. A bliss point does not count, for it is extrapolated away while the method searches.

    But an agent who has one may consume nothing at a node. If a technology uses up a good there, its complements are
    then of no use, and may be free.
    """
    utility = agent.utility
    if isinstance(utility, Utility):
        may_go_without = has_technology and utility.bliss is not None and utility.elasticity < 1
        return np.logical_or(*agent.may_increase_in) & (not may_go_without)
    return np.logical_or(*(agent.may_increase_in if any(utility.bliss_gaps) else agent.strictly_increases_in))
